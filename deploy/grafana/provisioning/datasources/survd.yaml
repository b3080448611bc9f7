# Grafana takes the three ${...} values from its environment. See docs/guides/monitoring.md.
apiVersion: 1
datasources:
  - name: survd
    uid: survd-influxdb # the alert rules name it
    type: influxdb
    access: proxy
    url: ${SURVD_INFLUX_URL}
    jsonData:
      version: InfluxQL
      dbName: ${SURVD_INFLUX_DATABASE}
      httpMode: GET
      timeInterval: 1s
      httpHeaderName1: Authorization
    secureJsonData:
      httpHeaderValue1: Token ${SURVD_INFLUX_TOKEN}
