"""Split a record where its unit was renewed, by the daemon's own rule."""

from dataclasses import replace

import numpy as np

from survd.arrays import Floats, centred_median
from survd.plant.parameter import Parameter
from survd.plant.schema import Block
from survd.prognosis.outliers import JUMP_RUN
from survd.prognosis.renewal import (
    AS_NEW,
    WORN,
    Fall,
    Readings,
    Scale,
    Verdict,
    find_falls,
    noise_of,
)
from survd.prognosis.tracker import SHORT_RECORD
from survd.study.failures import at_operating_point, healthy_level, limits_of
from survd.study.lives import Life, rows_of

_LAST_QUARTER = 0.75


def split_at_renewals(life: Life, block: Block) -> list[Life]:
    """Rows between a unit's last worn reading and the next unit's first belong to neither."""
    if not block.has_limit or not len(life.times):
        return [life]
    levels, lives = at_operating_point(life, block), []
    while renewal := _first(levels, block, {Verdict.RENEWED}):
        ended, began = renewal
        lives.append(rows_of(life, life.times <= ended))
        life, levels = (rows_of(each, each.times >= began) for each in (life, levels))
    return [*lives, life]


def without_last_fall(life: Life, block: Block) -> Life:
    """For a life that is known to have been renewed, and may end with the next unit's readings."""
    levels = at_operating_point(life, block)
    fall = _first(levels, block, {Verdict.RENEWED, Verdict.WAITING})
    if (end := fall[0] if fall else _last_worn(levels, block)) is None:
        return life
    life = rows_of(life, life.times <= end)
    return replace(life, failed_at=life.failed_at and min(life.failed_at, life.duration))


def _last_worn(life: Life, block: Block) -> float | None:
    """Where it ends in a few readings that are as new, straight after worn ones."""
    ends = []
    for times, values, scale in _sides(life, block):
        wear = scale.wear(values)
        last = int(np.flatnonzero(wear > AS_NEW).max(initial=0))
        is_worn = np.median(wear[max(last - JUMP_RUN, 0) : last + 1]) >= WORN
        if is_worn and _LAST_QUARTER * len(wear) <= last < len(wear) - 1:
            ends.append(float(times[last]))
    return min(ends, default=None)


def _first(life: Life, block: Block, wanted: set[Verdict]) -> tuple[float, float] | None:
    """The times of the last worn reading, and of the first that is as new."""
    sides, found = _sides(life, block), []
    for times, values, scale in sides:
        record = Readings(np.ones(len(times)), times - times[0], _screened(values))
        for _, fall in find_falls(record, scale, noise_of(values)):
            if (
                fall
                and fall.judge(record) in wanted
                and not any(
                    _stays_worn(*side, fall, times[0]) for side in sides if side[1] is not values
                )
            ):
                rows = np.searchsorted(record.time, [fall.last_worn, fall.first_new])
                found.append((float(times[rows[0]]), float(times[rows[1]])))
                break
    return min(found, default=None)


def _sides(life: Life, block: Block) -> list[tuple[Floats, Floats, Scale]]:
    """The times and readings of each parameter, once for each of its limits."""
    return [
        (life.times[heard], values[heard], scale)
        for name, values in life.values.items()
        if (heard := ~np.isnan(values)).any()
        for scale in _scales(block.parameters[name], values)
    ]


def _scales(parameter: Parameter, values: Floats) -> list[Scale]:
    given = None if any(parameter.shares) else parameter.nominal
    nominal = healthy_level(values) if given is None else given
    low, high = limits_of(parameter, values)
    limits = [low] * (low is not None and low < nominal)
    limits += [high] * (high is not None and high > nominal)
    return [Scale(nominal, limit, given is not None) for limit in limits if limit is not None]


def _screened(values: Floats) -> Floats:
    """As the tracker does, it passes over what lasts for fewer samples than a jump."""
    width = 2 * JUMP_RUN - 1 if len(values) > SHORT_RECORD else 3
    return centred_median(values, width)


def _stays_worn(times: Floats, values: Floats, scale: Scale, fall: Fall, origin: float) -> bool:
    since = times - origin - fall.first_new
    wear = scale.wear(values[(since >= 0) & (since <= fall.stay)])
    return len(wear) > 0 and bool(np.median(wear) >= AS_NEW + WORN)
