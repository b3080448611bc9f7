"""Lives that the daemon has recorded, as the studies take them."""

from collections import Counter
from collections.abc import Callable

import numpy as np

from survd.arrays import Floats
from survd.control.recording.life_record import FORECASTS, Outcome, RecordedLife, Series
from survd.plant.schema import Block, Plant
from survd.prognosis.tracker import SHORT_RECORD
from survd.study.failures import is_sudden
from survd.study.lives import Life
from survd.study.renewals import without_last_fall

_ONE_CLOCK = 0.5  # seconds; lags that differ by less are those of one device
_WATCHED = 0.75  # of its age
_FROM_NEW = 0.02  # of the longest life; a first reading is never quite at age 0


def age_of(life: RecordedLife) -> float:
    """The stored age of a unit that is running lags behind its readings."""
    facts, rows = life
    if facts.new_at is None:
        return facts.age
    end = facts.new_at + facts.age
    if facts.outcome is Outcome.RUNNING:
        end = float((rows.time + rows.lag).max(initial=end))
    return end - _new_at(life)


def _new_at(life: RecordedLife) -> float:
    """A backlog that came as the life ended may show that it was older than was thought."""
    facts, rows = life
    return float((rows.time + rows.lag)[rows.series >= 0].min(initial=facts.new_at or 0))


def forecasts_of(life: RecordedLife) -> Floats:
    """As they were given: rows of age, Ta, and its early and late end."""
    parts = [life.rows.where(life.rows.series == series) for series in FORECASTS]
    table = np.column_stack([parts[0].time - _new_at(life), *(p.value for p in parts)])
    kept: Floats = table[table[:, 0] <= age_of(life)]
    return kept


def names_of(lives: list[RecordedLife]) -> list[str]:
    """Each unit's lives are numbered, as in a history that has been split."""
    seen, names = Counter[str](), []
    for facts, _ in lives:
        seen[facts.unit] += 1
        names.append(f"{facts.unit} #{seen[facts.unit]}")
    return names


def as_lives(
    plant: Plant, recorded: list[RecordedLife], warn: Callable[[str], None] = lambda _: None
) -> list[Life]:
    lives, left_out = [], Counter[str]()
    for one, name in zip(recorded, names_of(recorded), strict=True):
        if (block := plant.blocks.get(one.facts.block)) is None:
            left_out["whose block is no longer in the plant file"] += 1
        elif (life := as_life(one, block, name)) is None:
            left_out["with no readings of the block's parameters as they are now read"] += 1
        elif _first_reading(life) > (1 - _WATCHED) * life.duration > 0:
            has_just_begun = not one.facts.ended and len(life.times) < SHORT_RECORD
            left_out["that survd did not watch from new"] += not has_just_begun
        else:
            lives.append(life)
    for why, count in (+left_out).items():
        warn(f"left out {count} of the recorded lives, {why}")
    return lives


def as_life(recorded: RecordedLife, block: Block, name: str) -> Life | None:
    """Its times are its ages from when it began, so stops are cut out."""
    facts, age = recorded.facts, age_of(recorded)
    series = _readings(recorded, block, age)
    needed = [key for key, p in block.parameters.items() if p.has_limit or key in block.conditions]
    if not series or not series.keys() >= set(needed):
        return None
    ages = np.unique(np.concatenate([[0.0], *(ages for ages, _ in series.values())]))
    values = {key: np.full(len(ages), np.nan) for key in series}
    for key, (own_ages, readings) in series.items():
        values[key][np.searchsorted(ages, own_ages)] = readings
    # A trip ends a life, but is no failure of the kind that a limit guards against.
    failed = facts.outcome is Outcome.FAILED and not (facts.tripped and block.has_limit)
    failed_at = min(facts.failed_age or age, ages[-1]) if failed else None
    survived = facts.outcome is not Outcome.RENEWED
    life = Life(facts.block, name, facts.began + ages, values, failed_at, survived)
    by_people = facts.ended is not None and facts.reason is None
    return without_last_fall(life, block) if by_people and block.has_limit else life


def is_accident(recorded: RecordedLife, block: Block) -> bool:
    """Whether it failed in a way that wear did not lead up to."""
    facts = recorded.facts
    if facts.outcome is not Outcome.FAILED:
        return False
    if facts.tripped:  # which is how wear ends a life that only a model guards
        return block.has_limit or not (block.model or block.learn)
    life = as_life(recorded, block, facts.unit)
    return life is not None and is_sudden(life, block, life.failed_at or 0)


def as_lifetimes(recorded: list[RecordedLife], renewal_is_failure: bool = False) -> Floats:
    """Rows of the age at entry, the age at the end, and 1 if that was a failure.

    These need no readings, and a life that survd met late counts from then.
    """
    rows = []
    for life in recorded:
        facts, age = life.facts, max(age_of(life), 0)
        if failed := facts.outcome is Outcome.FAILED:
            age = min(facts.failed_age or age, age)
        failed |= renewal_is_failure and facts.outcome is Outcome.RENEWED
        heard = (life.rows.time + life.rows.lag)[life.rows.series >= 0] - _new_at(life)
        if failed or age > 0:  # a reserve that never ran says nothing
            entry = heard.min(initial=age) if len(heard) and facts.new_at is not None else 0
            rows.append((entry, age, failed))
    table = np.array(rows, dtype=float).reshape(-1, 3)
    table[table[:, 0] < _FROM_NEW * table[:, 1].max(initial=0), 0] = 0
    return table


def _readings(life: RecordedLife, block: Block, end: float) -> dict[str, tuple[Floats, Floats]]:
    """Ages and values, by parameter."""
    facts, rows = life
    found, lags = {}, rows.lag[rows.series >= 0]
    for key, parameter in block.parameters.items():
        series = Series(key, parameter.unit, parameter.scale, parameter.offset)
        if series not in facts.series or facts.new_at is None:
            continue
        if len((own := rows.where(rows.series == facts.series.index(series))).time):
            lag = lags[np.abs(lags - own.lag[0]) <= _ONE_CLOCK].min()
            ages = np.maximum(own.time + lag - _new_at(life), 0).round(6)
            if (kept := ages <= end + 1e-3).any():
                found[key] = ages[kept], own.value[kept]
    return found


def _first_reading(life: Life) -> float:
    heard = ~np.isnan(list(life.values.values())).all(axis=0)
    return float(life.times[heard.argmax()]) - life.start
