"""A controller that is fed through its intake, as the daemon feeds it."""

import json
import logging

from survd.control.controller import Controller
from survd.telemetry.counters import Counters
from survd.telemetry.intake import Intake
from tests.support import Bench

NOW = 1_766_200_000.0  # 2025-12-20T03:06:40Z
TOPIC = "survd/test/telemetry/a"


def new_intake(controller):
    return Intake(controller, Counters(logging.getLogger(__name__)))


class Wire(Bench):
    def __init__(self, *blocks, top="", plant=None, roster=None, now=NOW):
        super().__init__(*blocks, top=top, roster=roster, now=now)
        if plant:
            self.controller = Controller(plant)
        self.intake = new_intake(self.controller)

    def send(self, payload, topic=TOPIC, retained=False):
        raw = payload if isinstance(payload, bytes) else json.dumps(payload).encode()
        self.intake.receive(topic, raw, retained, self.now)

    def second(self, *payloads, topic=TOPIC):
        """Send these now, and evaluate a second later."""
        for payload in payloads:
            self.send(payload, topic)
        self.intake.flush(self.now + 1)
        self.tick()

    def wait(self, seconds):
        for _ in range(seconds):
            self.second()

    def parameter(self, name="x", block="pump"):
        return self.status(block)["parameters"][name]
