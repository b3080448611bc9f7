"""One thing to tell."""

from dataclasses import dataclass
from enum import StrEnum


class Tone(StrEnum):
    """From the most pressing, which is the last to be left out of a message."""

    SWITCH = "switch"
    ALARM = "alarm"
    REMINDER = "reminder"
    NOTICE = "notice"
    CLEARED = "cleared"

    @property
    def rank(self) -> int:
        return list(Tone).index(self)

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
    advice: str = ""
