"""InfluxDB: writing points, and reading history."""
