"""Signals: values in the telemetry that say yes or no about a block or a unit."""

from enum import StrEnum

from survd.plant import fields
from survd.plant.parameter import Source

_WORDS = {
    **dict.fromkeys(("true", "on", "yes", "run", "running", "started"), 1.0),
    **dict.fromkeys(("false", "off", "no", "stop", "stopped"), 0.0),
}
_NO_STATE = {"", "unknown", "unavailable", "offline", "none", "null", "nan"}


class Signal(StrEnum):
    """The value is the signal's key in a payload, unless its `path` gives another."""

    DEMAND = "demand"
    RUNNING = "running"
    FAULT = "fault"
    AVAILABLE = "available"
    INHIBIT = "inhibit"

    @property
    def key(self) -> str:
        """In the plant file."""
        return f"{self}_when"

    @property
    def is_of_block(self) -> bool:
        return self in (Signal.DEMAND, Signal.INHIBIT)


class Condition(Source):
    """Where a signal is found, and which of its states mean yes."""

    parameter: fields.Text | None = None
    above: fields.Number | None = None
    below: fields.Number | None = None
    equals: fields.Scalar | None = None

    def is_met(self, state: float | str) -> bool | None:
        """None if this state of the signal means nothing."""
        if (state := _plain(state)) in _NO_STATE:
            return None
        if self.equals is not None:
            return state == _plain(self.equals)
        if isinstance(state, str):
            return None
        if self.above is None and self.below is None:
            return state != 0
        return (self.above is None or state > self.above) and (
            self.below is None or state < self.below
        )

    def is_met_by_any(self, states: list[float | str]) -> bool:
        """For a list, such as a device's errors. With no test, any entry will do."""
        if (self.equals, self.above, self.below) == (None, None, None):
            return any(_plain(state) not in (0, *_NO_STATE) for state in states)
        return any(map(self.is_met, states))


class RunningWhen(Condition):
    settle: fields.Duration = 10.0
    coast: fields.Duration = 5.0


def _plain(state: float | str) -> float | str:
    """One spelling for each state: `true`, `"ON"`, `"1"` and 1 are the same."""
    if not isinstance(state, str):
        return float(state)
    if (word := state.strip().casefold()) in _NO_STATE:
        return word
    try:
        return float(word)
    except ValueError:
        return _WORDS.get(word, word)
