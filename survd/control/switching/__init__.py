"""From a switch that is due to one that is confirmed."""
