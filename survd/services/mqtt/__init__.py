"""MQTT: the link to the broker, and the messages that switch equipment."""
