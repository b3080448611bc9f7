"""From the bytes of MQTT messages to the controller's samples. It opens nothing and has no clock.

    rate limit → parser → decoder (each value and its time) → run filter → sequencer → controller

`intake.py` is the whole way; each step has a module of its own.
"""
