"""What keeps a channel's wear from being judged, though its readings come."""

from enum import IntEnum

import numpy as np

from survd.arrays import Bools, Floats, Ints
from survd.control.sensing.correction import Corrector
from survd.prognosis.load.live_laws import STAY
from survd.prognosis.tracker import Tracker

_FEWEST_FAR = 2  # samples in a row; one is as likely a glitch of the condition


class Obstacle(IntEnum):
    NONE = 0
    NO_POINT = 1
    FAR_POINT = 2
    NO_LEVEL = 3
    AS_NEW = 4
    BACKLOG = 5

    def words(self, parameter: str) -> str | None:
        if self is Obstacle.NONE:
            return None
        as_it_is = f"so {parameter} is not corrected, and only its limit guards it"
        return {
            Obstacle.NO_POINT: f"the operating point is not known, {as_it_is}",
            Obstacle.FAR_POINT: f"the operating point is far from all that are known, {as_it_is}",
            Obstacle.NO_LEVEL: f"the healthy level of {parameter} is not above 0, so a limit in % "
            "cannot guard it",
            Obstacle.BACKLOG: f"the readings of {parameter} are old, as in a backlog, and decide "
            "nothing until they are current",
            Obstacle.AS_NEW: f"{parameter} reads as new, and a new life begins if it stays so",
        }[self]


def of_correction(
    corrector: Corrector, raw: Tracker, fresh: Bools, timeout: Floats
) -> tuple[Ints, Bools]:
    """Per corrected channel: its obstacle, and whether that calls for an alarm of its own."""
    channels, conditions = corrector.settings.channels, corrector.settings.conditions
    silent = (~fresh[conditions] & (conditions >= 0)).any(axis=1)
    wait = timeout[channels] + (timeout[conditions] * (conditions >= 0)).max(axis=1)
    lag = np.fmin(raw.newest[channels] - corrector.tracker.newest, raw.span[channels])
    behind, far = lag > wait + corrector.settling, corrector.unknown_run >= _FEWEST_FAR
    obstacle = np.select(
        [silent, far, behind], [Obstacle.NO_POINT, Obstacle.FAR_POINT, Obstacle.NO_POINT]
    )
    # A silent condition has the stale alarm, and a law that is learned live soon knows a new point.
    return obstacle, ~silent & np.where(far, corrector.unknown_run > 2 * STAY, behind)
