"""One thing to tell."""

from dataclasses import dataclass
from enum import StrEnum

from survd.control.state.messages import EventKind

# A block is, or is about to be, without a working unit.
_GRAVE = (
    *(EventKind.TRIP, EventKind.REFUSED, EventKind.UNCONFIRMED),
    *(EventKind.NO_RESERVE, EventKind.HELD),
)


class Tone(StrEnum):
    """From the most pressing."""

    SWITCH = "switch"
    ALARM = "alarm"
    REMINDER = "reminder"
    NOTICE = "notice"
    CLEARED = "cleared"

    @property
    def group(self) -> str:
        """As `notify.send` names it."""
        return {Tone.SWITCH: "switches", Tone.NOTICE: "notices"}.get(self, "alarms")


@dataclass(frozen=True)
class Item:
    time: float  # on the daemon's clock
    block: str  # or WHOLE_PLANT
    tone: Tone
    kind: str  # of event
    text: str
    advice: str = ""  # a step a line

    @property
    def is_urgent(self) -> bool:
        return self.tone is Tone.SWITCH or (self.tone is Tone.ALARM and self.kind in _GRAVE)

    @property
    def precedence(self) -> tuple[int, float]:
        """The lowest is the last to be left out of a message."""
        return 0 if self.is_urgent else list(Tone).index(self.tone), -self.time
