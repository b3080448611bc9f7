"""The limit on the rate of telemetry. Beyond it, the busiest topics give way first."""

MESSAGES_PER_SECOND = 20_000
BYTES_PER_SECOND = 16 * 2**20
BURST_SECONDS = 10

_LEAST_COST = BYTES_PER_SECOND // MESSAGES_PER_SECOND


class RateLimit:
    """Costs are in bytes. Only the plant's own topics come here, so its memory is bounded."""

    def __init__(self) -> None:
        self._credit = float(BURST_SECONDS * BYTES_PER_SECOND)
        self._used: dict[str, int] = {}  # by topic, in this second
        self._topics_before = 0
        self._second_ends = -float("inf")

    def admits(self, topic: str, size: int, now: float) -> bool:
        if now >= self._second_ends:
            self._begin_second(now)
        used = self._used.get(topic, 0)
        if self._credit < 0 and used * max(len(self._used), self._topics_before) > BYTES_PER_SECOND:
            return False
        cost = size if size > _LEAST_COST else _LEAST_COST
        self._used[topic] = used + cost
        self._credit -= cost
        return True

    def _begin_second(self, now: float) -> None:
        earned = (now - self._second_ends + 1) * BYTES_PER_SECOND
        self._credit = min(max(self._credit, 0) + earned, BURST_SECONDS * BYTES_PER_SECOND)
        self._topics_before = len(self._used)
        self._used.clear()
        self._second_ends = now + 1
