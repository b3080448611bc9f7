"""A plant's MQTT topics."""

import re


class Topics:
    def __init__(self, plant: str) -> None:
        self._root = f"survd/{plant}"
        self.status = f"{self._root}/status"
        self.presence = f"{self._root}/presence"
        self.event = f"{self._root}/event"

    def telemetry(self, source: str) -> str:
        return f"{self._root}/telemetry/{source}"

    def command(self, block: str) -> str:
        return f"{self._root}/command/{block}"

    def ack(self, block: str) -> str:
        return f"{self._root}/ack/{block}"

    def state(self, block: str) -> str:
        return f"{self._root}/state/{block}"


def unit_of_own_topic(topic: str) -> str | None:
    """The unit, if this is one of survd's own topics for telemetry, in whatever plant."""
    own = re.match(Topics("[^/]+").telemetry("([^/]+)"), topic)
    return own[1] if own else None
