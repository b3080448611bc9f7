"""survd forecasts when equipment will cross a limit and switches to the reserve before it does.

The supported interfaces are the command line, the plant file, the MQTT topics, the InfluxDB
measurements and the HTTP routes. Every submodule is internal.
"""

__version__ = "0.1.0"
__all__ = ["__version__"]
