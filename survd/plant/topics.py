"""A plant's MQTT topics."""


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
