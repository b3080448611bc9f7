"""The d and kp that a block's own lives speak for. Only an operator applies them."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Recommendation:
    d: str | None  # None where d has no effect
    kp: float
    lives: int
    life_used: float
    expected_late: float
    present_life_used: float  # with the settings that were in force
    present_expected_late: float
