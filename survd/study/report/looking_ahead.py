"""What to repair, which units will be due, and how many spares to hold.

It works from the daemon's status document and the recorded lives.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from survd.arrays import known
from survd.control.recording.life_record import Outcome, RecordedLife
from survd.control.reporting.json_documents import Document
from survd.control.state.unit import UnitState
from survd.plant.schema import Block, Plant
from survd.study.recorded import age_of, forecasts_of, is_accident
from survd.study.report.replacements import RUNS, Future, Record, TimeLeft

CONFIDENCE = 0.95
_TO_REPAIR = UnitState.SPENT, UnitState.REFUSED, UnitState.FAULTED, UnitState.WORN
_NEWEST = 30  # lives, by which the future is judged
_SHARES_THE_DUTY = 0.1  # of a life, for which a reserve has run


@dataclass(frozen=True)
class Repair:
    block: str
    unit: str
    state: UnitState
    text: str
    reserves: int  # that its block still has


@dataclass(frozen=True)
class Due:
    """Times are calendar time from now, at the block's usual share of running."""

    block: str
    unit: str
    age: float
    due_in: float
    earliest_in: float
    latest_in: float
    basis: str  # "model", "trend" or "lives"


@dataclass(frozen=True)
class Spares:
    block: str
    spares: int | None  # None if nothing is known of how long its units last
    now: int
    expected: float | None  # replacements in the period, besides those
    lives: int


class Plan(NamedTuple):
    repair: list[Repair]
    due: list[Due]
    spares: list[Spares]


class _Position(NamedTuple):
    """A unit, and those that will follow it."""

    unit: str
    age: float
    forecast: TimeLeft | None


def plan_for(
    plant: Plant, status: Document, lives: list[RecordedLife], now: float, ahead: float
) -> Plan:
    plan, by_block = Plan([], [], []), dict[str, list[RecordedLife]]()
    for life in lives:
        by_block.setdefault(life.facts.block, []).append(life)
    counted: set[str] = set()  # a shared reserve is repaired once
    for name, entry in status["blocks"].items():
        if name not in plant.blocks:
            continue
        repairs = [one for one in _repairs(name, entry) if one.unit not in counted]
        counted.update(one.unit for one in repairs)
        plan.repair.extend(repairs)
        own = by_block.get(name, [])[-_NEWEST:]
        due, spares = _block_ahead(name, plant.blocks[name], entry, own, repairs, now, ahead)
        plan.due.extend(one for one in due if one.earliest_in <= ahead)
        plan.spares.append(spares)
    plan.repair.sort(key=lambda one: one.reserves)
    plan.due.sort(key=lambda one: one.due_in)
    return plan


def _repairs(name: str, entry: Document) -> Iterator[Repair]:
    for unit, state in entry["units"].items():
        text = entry["unit_troubles"].get(unit)
        if unit == entry["active"] and not text and entry["next"]["due_in"] == 0:
            text = "its switch is due, and it is still in service"
        if state in _TO_REPAIR or (unit == entry["active"] and text):
            yield Repair(name, unit, UnitState(state), text, entry["reserves"])


def _block_ahead(
    name: str,
    block: Block,
    entry: Document,
    lives: list[RecordedLife],
    repairs: list[Repair],
    now: float,
    ahead: float,
) -> tuple[list[Due], Spares]:
    record, renewed = _record(block, lives), {one.unit for one in repairs}
    ended = len(record.worn_at) + record.accidents
    positions = _positions(block, entry, lives, record, renewed)
    if not len(record.worn_at):  # then the forecasts stand for the lives to come too
        ends = [one.age + one.forecast.expected for one in positions if one.forecast]
        ends += [entry["age"]] * bool(entry["active"] in renewed and entry["ta"])
        record = record._replace(worn_at=np.array([end for end in ends if end > 0]))
    future, pace = (
        Future(record, np.random.default_rng(0)),
        _duty(block, lives, now) / len(positions),
    )
    due, needed = [], np.zeros(RUNS)
    for unit, age, forecast in positions:
        left, forecast = future.time_left(age, forecast)
        needed += future.replacements(left, ahead * pace)
        if unit not in renewed and (forecast or np.isfinite(left).all()):
            when, early, late = np.array(forecast or np.quantile(left, [0.5, 0.05, 0.95])) / pace
            basis = (entry["forecast"]["source"] or "trend") if forecast else "lives"
            due.append(Due(name, unit, age, when, early, late, basis))
    if not (len(record.worn_at) or record.accidents or record.rated_rate):
        return due, Spares(name, len(repairs) or None, len(repairs), None, ended)
    most = int(np.quantile(needed, CONFIDENCE, method="higher"))
    return due, Spares(name, len(repairs) + most, len(repairs), known(needed.mean()), ended)


def _record(block: Block, lives: list[RecordedLife]) -> Record:
    ended = [life for life in lives if life.facts.outcome is not Outcome.RUNNING]
    ages = np.array([age_of(life) for life in ended if not is_accident(life, block)])
    # A life that was far shorter than the rest was not ended by the same wear.
    worn_at = ages[ages > np.median(ages) / 3] if len(ages) else ages
    service = sum(map(age_of, lives))
    return Record(worn_at, len(ended) - len(worn_at), service, block.sudden_failure_rate)


def _duty(block: Block, lives: list[RecordedLife], now: float) -> float:
    """Running time per calendar time."""
    if not lives or (watched := now - min(life.facts.began for life in lives)) <= 0:
        return 1.0
    return float(np.clip(sum(map(age_of, lives)) / watched, 1e-3, 1 + block.assist))


def _positions(
    block: Block, entry: Document, lives: list[RecordedLife], record: Record, renewed: set[str]
) -> list[_Position]:
    """One, unless the units take turns. A unit that is to be repaired starts as new."""
    active, ages = entry["active"], {unit: age or 0.0 for unit, age in entry["unit_ages"].items()}
    reserves = [u for u, state in entry["units"].items() if u != active and state != "taken"]
    life = np.median(record.worn_at) if len(record.worn_at) else ages[active]
    takes_turns = block.rotate_every or any(
        ages[unit] > _SHARES_THE_DUTY * life for unit in reserves if unit not in renewed
    )
    present = {one.facts.unit: one for one in lives if one.facts.outcome is Outcome.RUNNING}
    positions = []
    for unit in [active, *(reserves if takes_turns else [])]:
        forecast = None
        if unit == active and entry["ta"] is not None:
            due_in = entry["next"]["due_in"]
            switch_age = entry["tp"] or entry["ta"] if due_in is None else ages[unit] + due_in
            forecast = _time_left(
                ages[unit], switch_age, entry["ta"], entry["ta_low"], entry["ta_high"]
            )
        elif unit in present and len(last := forecasts_of(present[unit])[-1:]):
            (given_at, *ends), age = last[0].tolist(), ages[unit]
            forecast = (
                _time_left(age, entry["kp"] * ends[0], *ends) if given_at > 0.9 * age else None
            )
        positions.append(
            _Position(unit, 0.0, None) if unit in renewed else _Position(unit, ages[unit], forecast)
        )
    return positions


def _time_left(
    age: float, switch_age: float, ta: float, early: float | None, late: float | None
) -> TimeLeft:
    """The switch moves with Ta, and keeps its share of it."""
    ends = np.nan_to_num(np.array([ta, early, late], dtype=float), nan=ta, posinf=10 * ta)
    return TimeLeft(*np.maximum(ends * switch_age / max(ta, 1e-9) - age, 0).tolist())
