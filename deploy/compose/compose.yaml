# A trial on one machine: survd guards a simulated station. See docs/guides/install.md.
# NOT RUN: no container engine has started this file.
#
# The broker takes any client and the InfluxDB token is public, so neither port is published.
x-influx-token: &influx-token survd-trial-token # also in ./influx-token

services:
  mosquitto:
    image: eclipse-mosquitto:2
    volumes:
      - ./mosquitto.conf:/mosquitto/config/mosquitto.conf:ro
      - mosquitto:/mosquitto/data
    restart: unless-stopped

  influxdb:
    image: influxdb:2.7
    environment:
      DOCKER_INFLUXDB_INIT_MODE: setup
      DOCKER_INFLUXDB_INIT_USERNAME: survd
      DOCKER_INFLUXDB_INIT_PASSWORD: *influx-token
      DOCKER_INFLUXDB_INIT_ADMIN_TOKEN: *influx-token
      DOCKER_INFLUXDB_INIT_ORG: survd
      DOCKER_INFLUXDB_INIT_BUCKET: survd
    volumes:
      - influxdb:/var/lib/influxdb2
    restart: unless-stopped

  grafana:
    image: grafana/grafana:12.2.0
    environment:
      SURVD_INFLUX_URL: http://influxdb:8086
      SURVD_INFLUX_DATABASE: survd
      SURVD_INFLUX_TOKEN: *influx-token
      GF_AUTH_ANONYMOUS_ENABLED: "true"
      GF_DASHBOARDS_DEFAULT_HOME_DASHBOARD_PATH: /etc/grafana/survd-dashboards/plant.json
    volumes:
      - ../grafana/provisioning:/etc/grafana/provisioning:ro
      - ../grafana/dashboards:/etc/grafana/survd-dashboards:ro
      - grafana:/var/lib/grafana
    ports:
      - 127.0.0.1:3000:3000
    depends_on: [influxdb]
    restart: unless-stopped

  survd:
    build: ../..
    volumes:
      - ./plant.toml:/etc/survd/plant.toml:ro
      - ./influx-token:/etc/survd/influx-token:ro
      - survd:/var/lib/survd
    ports:
      - 127.0.0.1:9470:9470
    depends_on: [mosquitto, influxdb]
    restart: unless-stopped

  simulator:
    build: ../..
    # At this speed a filter lasts 20 minutes.
    command: survd-sim run /etc/survd/scenario.toml --broker mqtt://mosquitto:1883 --speed 0.1
    volumes:
      - ../../config/simulated/station.toml:/etc/survd/scenario.toml:ro
    healthcheck:
      disable: true
    init: true
    depends_on:
      survd:
        condition: service_healthy

volumes:
  mosquitto:
  influxdb:
  grafana:
  survd:
