"""When a recorded life truly failed. This looks ahead, so it is for scoring and learning only."""

from contextlib import suppress

import numpy as np

from survd.arrays import Floats, centred_median
from survd.errors import InputError
from survd.plant.parameter import Parameter
from survd.plant.schema import Block
from survd.prognosis.load.fitted_law import FittedLaw
from survd.prognosis.tracker import BASELINE_SAMPLES
from survd.study.lives import Life
from survd.study.load import corrected
from survd.study.load_law import learn_law

_MEDIAN_OF = 9
_FEW_READINGS = 30  # with fewer, the crossing is put between the two on each side of the limit


def failure_age(
    life: Life, block: Block, *, ends_in_failure: bool = False, law: FittedLaw | None = None
) -> float | None:
    """None if the record is censored."""
    ages = [*limit_ages(life, block, law).values()]
    ages += [] if life.failed_at is None else [life.failed_at]
    return min(ages, default=life.duration if ends_in_failure and not life.survived else None)


def is_sudden(life: Life, block: Block, failure_age: float) -> bool:
    """Whether it leapt to a limit from less than half way there."""
    worn = []
    for name, values in at_operating_point(life, block).values.items():
        if block.parameters[name].has_limit:
            ages, level = smoothed(life, values)
            if len(before := level[ages < failure_age][:-1]):
                limits = np.array(limits_of(block.parameters[name], values), dtype=float)
                start = healthy_level(values)
                worn.append((np.sign(limits - start) * (2 * before[-1] - start - limits) > 0).any())
    return bool(worn) and not any(worn) and len(life.times) >= _FEW_READINGS


def limit_ages(life: Life, block: Block, law: FittedLaw | None = None) -> dict[str, float]:
    """For each parameter that gets there, the first age with a centred median beyond a limit.

    That may be as corrected, or as it is. With no `law`, the life is corrected by its own.
    """
    if not block.has_limit:
        return {}
    ages, at_point = {}, corrected(life, block, law) if law else at_operating_point(life, block)
    for name, values in at_point.values.items():
        parameter = block.parameters[name]
        found = [_crossing(life, values, *limits_of(parameter, values))]
        if name in block.corrected:
            found.append(_crossing(life, life.values[name], parameter.low, parameter.high))
        if np.isfinite(min(found)):
            ages[name] = min(found)
    return ages


def at_operating_point(life: Life, block: Block) -> Life:
    """Its parameters that have limits, corrected in hindsight from its own readings."""
    return corrected(life, block, own_law(life, block))


def own_law(life: Life, block: Block) -> FittedLaw | None:
    names = [name for name in block.corrected if block.parameters[name].has_limit]
    with suppress(InputError):
        return learn_law(block, [life], names)
    return None


def healthy_level(values: Floats) -> float:
    first = values[~np.isnan(values)][:BASELINE_SAMPLES]
    return float(np.median(first)) if len(first) else np.nan


def limits_of(parameter: Parameter, values: Floats) -> tuple[float | None, float | None]:
    """For the unit that read these values."""
    level = healthy_level(values) if any(parameter.shares) else 0.0
    low, high = (share * level if share and level > 0 else None for share in parameter.shares)
    return low or parameter.low, high or parameter.high


def smoothed(life: Life, values: Floats) -> tuple[Floats, Floats]:
    """The ages that have a reading, and the centred median at each."""
    present = ~np.isnan(values)
    return life.times[present] - life.start, centred_median(values[present], _MEDIAN_OF)


def _crossing(life: Life, values: Floats, low: float | None, high: float | None) -> float:
    if low is None and high is None:
        return np.inf
    ages, median = smoothed(life, values)
    floor, ceiling = np.array([low, high], dtype=float)
    if not len(beyond := np.flatnonzero((median <= floor) | (median >= ceiling))):
        return np.inf
    if (at := beyond[0]) == 0 or len(ages) >= _FEW_READINGS:
        return float(ages[at])
    past = (median[at] - (floor if median[at] <= floor else ceiling)) / (
        median[at] - median[at - 1]
    )
    return float(ages[at] - past * (ages[at] - ages[at - 1]))
