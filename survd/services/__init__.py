"""The services that survd talks to: MQTT, InfluxDB, etcd, systemd and worker processes."""
