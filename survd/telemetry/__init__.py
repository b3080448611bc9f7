"""From MQTT messages to the controller's samples.

    ration → parse → find each value and its time → hold around stops → put in order → observe

`intake.py` is the whole way; each step has a module of its own.
"""

from survd.telemetry.intake import Intake
from survd.telemetry.parser import value_at

__all__ = ["Intake", "value_at"]
