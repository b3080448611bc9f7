"""Simulated plants that speak survd's MQTT topics and know nothing of its formulas."""
