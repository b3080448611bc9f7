"""Everything that touches the outside: files, MQTT, InfluxDB, the state store and systemd."""
