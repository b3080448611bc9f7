"""What the controller would have done with each recorded life, and how well."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from survd.arrays import Floats, known
from survd.control.sensing.learned_forecast import ModelStatus
from survd.control.state.messages import Reason
from survd.plant.schema import Plant
from survd.prognosis.learned.model import Model
from survd.study.failures import failure_age
from survd.study.lives import FAILURE_COST, Life
from survd.study.replay import replay
from survd.study.replay_plant import arrange


@dataclass(frozen=True)
class Outcome:
    life: Life
    switch_age: float | None
    reason: Reason | None
    failure_age: float | None
    switch_time: float
    trace: Floats
    rule_inputs: Floats

    @property
    def unfamiliar(self) -> bool:
        """Whether, on leaving service, it was unlike any life that its model learned from."""
        model_status = self.rule_inputs[self.trace[:, 0] <= self.age_used, -1]
        return bool((model_status[-1:] == ModelStatus.UNFAMILIAR).any())

    @property
    def late(self) -> bool:
        return self.failure_age is not None and (
            self.switch_age is None or self.switch_age > self.failure_age - self.switch_time
        )

    @property
    def age_used(self) -> float:
        """The age at which the unit left service, by a switch or by failing."""
        ages = (self.switch_age, self.failure_age, self.life.duration)
        return min(age for age in ages if age is not None)

    def forecast_at(self, share: float) -> Floats:
        """Ta and its interval, as shares of the true life, as last seen by `share` of that life."""
        life = self.failure_age or np.nan
        return self.forecast_by(share * life) / life

    def forecast_by(self, age: float) -> Floats:
        seen = self.trace[self.trace[:, 0] <= age]
        forecast: Floats = seen[-1, 1:4] if len(seen) else np.full(3, np.nan)
        return forecast


@dataclass(frozen=True)
class Backtest:
    outcomes: list[Outcome]
    linked: bool  # whether the blocks were played together, with their links

    def of(self, block: str) -> list[Outcome]:
        return [outcome for outcome in self.outcomes if outcome.life.block == block]

    @property
    def failed(self) -> list[Outcome]:
        return [outcome for outcome in self.outcomes if outcome.failure_age is not None]

    @property
    def late(self) -> int:
        return sum(outcome.late for outcome in self.outcomes)

    @property
    def switched_censored(self) -> int:
        """Switches of units whose record never reaches a limit."""
        return sum(o.failure_age is None and o.switch_age is not None for o in self.outcomes)

    @property
    def life_used(self) -> float | None:
        total = sum(outcome.failure_age or 0 for outcome in self.failed)
        return sum(outcome.age_used for outcome in self.failed) / total if total else None

    @property
    def cost(self) -> float | None:
        """Per time in service; 1 is a planned switch at the very end of every life that failed."""
        if not self.life_used:
            return None
        return (1 + (FAILURE_COST - 1) * self.late / len(self.failed)) / self.life_used

    def forecast_error(self, share: float) -> float | None:
        """The median of |Ta − T| / T, with no forecast as the worst error; None if that is it."""
        errors = [abs(outcome.forecast_at(share)[0] - 1) for outcome in self.failed]
        return known(np.median(np.where(np.isnan(errors), np.inf, errors))) if errors else None

    def interval_coverage(self, share: float) -> float | None:
        """The share of failed units whose 90% interval held the true failure age."""
        forecasts = [outcome.forecast_at(share) for outcome in self.failed]
        held = [low <= 1 <= high for _, low, high in forecasts]
        return float(np.mean(held)) if held else None


def backtest(
    plant: Plant,
    lives: list[Life],
    progress: Callable[[float], None] = lambda _: None,
    *,
    models: Sequence[Model | None] | None = None,
    ends_in_failure: bool = False,
    rough: bool = False,
) -> Backtest:
    """`models` has the one that is to forecast each life."""
    arranged = arrange(plant, lives, models or [None] * len(lives))
    outcomes = [
        Outcome(
            life=life,
            switch_age=played.switch_age,
            reason=played.reason,
            failure_age=failure_age(
                life, plant.blocks[life.block], ends_in_failure=ends_in_failure
            ),
            switch_time=plant.blocks[life.block].switch_time,
            trace=played.trace,
            rule_inputs=played.rule_inputs,
        )
        for life, played in zip(lives, replay(arranged, progress, rough=rough), strict=True)
    ]
    return Backtest(outcomes, arranged.linked)
