"""The signal that tells equipment that is stopped from equipment that has failed."""

from survd.plant import fields
from survd.plant.parameter import Source

_WORDS = {
    **dict.fromkeys(("true", "on", "yes", "run", "running", "started"), 1.0),
    **dict.fromkeys(("false", "off", "no", "stop", "stopped"), 0.0),
}
_NO_STATE = {"", "unknown", "unavailable", "offline", "none", "null", "nan"}


class RunningWhen(Source):
    parameter: fields.Text | None = None
    above: fields.Number | None = None
    below: fields.Number | None = None
    equals: fields.Scalar | None = None
    settle: fields.Duration = 10.0
    coast: fields.Duration = 5.0

    def is_met(self, state: float | str) -> bool | None:
        """Whether this state of the signal means running. None if it means nothing."""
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
