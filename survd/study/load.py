"""Recorded lives as they would have read at their block's operating point."""

from dataclasses import replace

import numpy as np

from survd.arrays import Floats
from survd.plant.parameter import Law
from survd.plant.schema import Block
from survd.prognosis.load.effect import Effect
from survd.prognosis.load.fitted_law import FittedLaw
from survd.prognosis.load.pairing import Reports, bracket
from survd.study.lives import Life


def points_of(life: Life, block: Block) -> Floats:
    """[row, condition]; NaN where the operating point is not known."""
    rows, columns = np.zeros(len(life.times), dtype=np.int64), []
    period = np.full(len(rows), life.duration / max(len(rows) - 1, 1))
    for name in block.conditions:
        values = life.values.get(name, np.full(len(rows), np.nan))
        told = ~np.isnan(values)
        sides = bracket(Reports(rows[told], life.times[told], values[told]), rows, life.times)
        on_change = block.parameters[name].repeat_after is not None
        between = sides.before if on_change else sides.value(period, np.abs(sides.before))
        columns.append(np.where(told, values, between))
    return np.column_stack(columns)


def given_effect(block: Block, name: str, points: Floats) -> Effect:
    laws = [block.parameters[name].follows.get(each, Law()) for each in block.conditions]
    powers, slopes = np.array([(law.power or 0, law.slope or 0) for law in laws], dtype=float).T
    return Effect.of_formula(points, powers, slopes)


def is_settled(block: Block, name: str) -> bool:
    """Whether the plant file says all that it takes to correct a parameter."""
    follows = block.parameters[name].follows
    return all(each in follows and value is not None for each, value in block.conditions.items())


def corrected(life: Life, block: Block, law: FittedLaw | None) -> Life:
    """A parameter that no law covers has no readings."""
    load = effects(life, block, law).items()
    levels = {name: effect.level(life.values[name]) for name, effect in load}
    return replace(life, values=life.values | levels)


def effects(life: Life, block: Block, law: FittedLaw | None) -> dict[str, Effect]:
    """Per row, what the load did to each parameter that is corrected."""
    if not block.corrected:
        return {}
    points, found = points_of(life, block), {}
    for name in life.values.keys() & block.corrected:
        if law and name in law.parameters:
            at = np.vstack([law.reference, points])
            number = np.full(len(at), law.parameters.index(name))
            gain, offset = given_effect(block, name, at).after(law.effect(number, at))
        else:
            at = np.vstack([np.array(list(block.conditions.values()), dtype=float), points])
            gain, offset = given_effect(block, name, at)
            gain *= 1 if is_settled(block, name) else np.nan
        found[name] = Effect(gain[1:], offset[1:]).relative_to(Effect(gain[:1], offset[:1]))
    return found
