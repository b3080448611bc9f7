"""Sparkplug B 3.0, as a host application that is not the primary one."""
