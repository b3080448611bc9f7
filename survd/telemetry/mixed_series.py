"""Notice a topic that carries the same field for several series, as for several probes."""

from survd.telemetry.telegraf import Point
from survd.telemetry.topic_routes import Stream


class MixedSeries:
    """Taking them all would mix different sensors into one, so none is taken."""

    def __init__(self) -> None:
        self._last: dict[int, tuple[object, object, float]] = {}  # series, the one before, time
        self._mixed: set[int] = set()

    def mixes(self, channel: int, point: Point, time: float, stream: Stream) -> bool:
        """A tag may change for good. Where `match` chooses the series, it may also change back."""
        series, earlier, last_time = self._last.get(channel) or (point.series, None, time)
        if point.series != series:
            if abs(time - last_time) < 1e-3 or (point.series == earlier and not stream.match):
                self._mixed.add(channel)
            earlier = series
        self._last[channel] = point.series, earlier, time
        return channel in self._mixed
