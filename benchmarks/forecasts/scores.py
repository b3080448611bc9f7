"""One way to score every method, and to print the scores."""

from collections.abc import Iterable, Sequence
from typing import NamedTuple, Self

import numpy as np

from survd.arrays import Floats
from survd.study.backtest import Outcome
from survd.study.lives import FAILURE_COST, LIFE_SHARES


class Scores(NamedTuple):
    """A row per unit that failed."""

    life: Floats
    switch_age: Floats  # infinite for no switch
    switch_time: Floats
    forecasts: Floats  # [unit, checkpoint, (Ta, early end, late end)], as shares of the life

    @classmethod
    def of(cls, outcomes: Iterable[Outcome]) -> Self:
        failed = [outcome for outcome in outcomes if outcome.failure_age is not None]
        return cls(
            np.array([o.failure_age for o in failed], dtype=float),
            np.array([np.inf if o.switch_age is None else o.switch_age for o in failed]),
            np.array([o.switch_time for o in failed]),
            np.array([[o.forecast_at(share) for share in LIFE_SHARES] for o in failed]),
        )

    @classmethod
    def joined(cls, parts: Iterable["Scores"]) -> Self:
        return cls._make(map(np.concatenate, zip(*parts, strict=True)))

    @property
    def late(self) -> int:
        return int((self.switch_age > self.life - self.switch_time).sum())

    @property
    def life_used(self) -> float:
        return float(np.minimum(self.switch_age, self.life).sum() / self.life.sum())

    @property
    def cost(self) -> float:
        """Per time in service; 1 is a planned switch at the very end of every life."""
        return (1 + (FAILURE_COST - 1) * self.late / len(self.life)) / max(self.life_used, 1e-9)

    @property
    def errors(self) -> Floats:
        misses = np.nan_to_num(np.abs(self.forecasts[..., 0] - 1), nan=np.inf, posinf=np.inf)
        errors: Floats = np.median(misses, axis=0)
        return errors

    @property
    def held(self) -> Floats:
        low, high = self.forecasts[..., 1], self.forecasts[..., 2]
        held: Floats = ((low <= 1) & (high >= 1)).mean(axis=0)
        return np.where(np.isnan(low).all(), np.nan, held)


HEADINGS = ("Late", "Life used", "Cost", "Error at 50 / 70 / 90%", "Interval held")


def cells(*sets: Scores) -> list[str]:
    """Over several sets, late switches are added up and the rest is the mean of the sets."""
    return [
        f"{sum(s.late for s in sets)} of {sum(len(s.life) for s in sets)}",
        f"{np.mean([s.life_used for s in sets]):.1%}",
        f"{np.mean([s.cost for s in sets]):.2f}",
        percents(np.mean([s.errors for s in sets], axis=0), digits=1),
        percents(np.mean([s.held for s in sets], axis=0), digits=0),
    ]


def percents(shares: Floats, digits: int) -> str:
    if not np.isfinite(shares).any():
        return ""
    return " / ".join(f"{100 * s:.{digits}f}" if np.isfinite(s) else "none" for s in shares) + "%"


def print_table(headings: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    """In Markdown, each row as soon as it is known."""
    print()
    for row in (headings, ["---"] * len(headings)):
        print(f"| {' | '.join(row)} |")
    for values in rows:
        print(f"| {' | '.join(map(str, values))} |", flush=True)
    print()
