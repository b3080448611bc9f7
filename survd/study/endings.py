"""How each of a block's lives ended, or would have, for learning and tuning."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from functools import cached_property

import numpy as np

from survd.arrays import Bools, Floats
from survd.errors import InputError
from survd.plant.schema import Block
from survd.prognosis.learned.model import FEWEST_LIVES
from survd.prognosis.load.fitted_law import FittedLaw
from survd.study.extrapolation import End, continued, estimate_end
from survd.study.failures import failure_age, is_sudden
from survd.study.lives import Life, rows_of
from survd.study.load_law import learn_law


class Endings:
    """Each array and list has a row per life."""

    def __init__(self, block: Block, lives: list[Life], *, ends_in_failure: bool = False) -> None:
        self.block, self.lives, self.ends_in_failure = block, lives, ends_in_failure
        self.law: FittedLaw | None = None
        with suppress(InputError):  # a fit asks again, and tells the user
            self.law = learn_law(block, lives, block.corrected) if lives else None
        ages = [
            failure_age(life, block, ends_in_failure=ends_in_failure, law=self.law)
            for life in lives
        ]
        self.failure_ages = np.array(ages, dtype=float)
        self._seen = list(lives)
        self.ends = [
            estimate_end(life, block, self.law) if age is None else None
            for life, age in zip(lives, ages, strict=True)
        ]
        sudden = (age and is_sudden(one, block, age) for one, age in zip(lives, ages, strict=True))
        self.sudden: Bools = np.array(list(map(bool, sudden)), dtype=bool)
        if self.count - self.sudden.sum() < max(FEWEST_LIVES, self.count / 2):
            self.sudden[:] = False  # that is how this block fails
        for number in np.flatnonzero(self.sudden).tolist():
            self._cut_before_failure(number)

    @property
    def ages(self) -> Floats:
        """At the limit, as seen or as estimated; NaN for a life that says too little."""
        ages = self.failure_ages.copy()
        for number, end in enumerate(self.ends):
            ages[number] = end.expected if end else ages[number]
        return ages

    @property
    def count(self) -> int:
        """The lives with an end."""
        return int(np.isfinite(self.ages).sum())

    @cached_property
    def as_expected(self) -> list[Life]:
        return self._continued(lambda end: end.expected)

    @cached_property
    def with_margin(self) -> list[Life]:
        """Each estimated end comes as early as it well may."""
        return self._continued(lambda end: end.cautious(self.block.switch_time))

    def shortage(self, usable: Bools | None = None) -> str | None:
        """Why there are too few to go by, and what to do."""
        ended = np.isfinite(self.ages) & (True if usable is None else usable)
        if (count := int(ended.sum())) >= FEWEST_LIVES:
            return None
        near = ", or came near a limit" if self.block.has_limit else ""
        text = f"it takes {FEWEST_LIVES} that ended in failure{near}"
        if usable is not None:
            text += ", each with enough samples of a parameter that varies"
        text += f", and the history has {count} among {len(ended)}. "
        unknown = sum(not life.survived for life in self.lives)
        if self.ends_in_failure or usable is not None or unknown < FEWEST_LIVES:
            return text + "Record more; until then the defaults and the trend need no history"
        why = "The others end far from any" if self.block.has_limit else "The block has no limit"
        return text + f"{why}; only if each record ends at a failure, add --ends-in-failure"

    def _cut_before_failure(self, number: int) -> None:
        """No setting prevents such a failure, and it says nothing of where wear was heading."""
        life = self.lives[number]
        before = max(
            int(np.searchsorted(life.times - life.start, self.failure_ages[number])) - 1, 1
        )
        self._seen[number] = seen = replace(
            rows_of(life, slice(before)), failed_at=None, survived=True
        )
        self.failure_ages[number] = np.nan
        self.ends[number] = estimate_end(seen, self.block, self.law)

    def _continued(self, age_of: Callable[[End], float]) -> list[Life]:
        return [
            continued(life, self.block, self.law, end, age_of(end)) if end else life
            for life, end in zip(self._seen, self.ends, strict=True)
        ]
