"""What happened in a period, from the record of events and of lives. Times are Unix time."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from survd.arrays import known
from survd.control.recording.life_record import Outcome, RecordedLife
from survd.control.state.messages import Event, EventKind, Reason
from survd.plant.schema import Block, Plant
from survd.study.extrapolation import estimate_end
from survd.study.failures import failure_age, own_law
from survd.study.lives import LIFE_SHARES
from survd.study.recorded import age_of, as_life, forecasts_of, is_accident

_CHANGES_OF_DUTY = EventKind.SWITCHED, EventKind.ADOPTED, EventKind.SETTLED, EventKind.RENEWED


@dataclass(frozen=True)
class Switch:
    time: float
    block: str
    kind: EventKind
    reason: Reason | None
    text: str


@dataclass(frozen=True)
class Alarm:
    block: str | None
    kind: EventKind
    count: int
    time: float  # of the last
    text: str


@dataclass(frozen=True)
class NoReserve:
    block: str
    seconds: float
    still: bool


@dataclass(frozen=True)
class Forecast:
    share: float  # of the life, by which it was given
    ta: float
    ta_low: float | None
    ta_high: float | None


@dataclass(frozen=True)
class PastLife:
    block: str
    unit: str
    outcome: Outcome
    time: float | None  # when it ended
    age: float
    by_survd: bool  # it was ended by a command
    sudden: bool  # it tripped, or leapt to a limit
    end: float | None  # the age at which it reached a limit, or would have
    end_is_estimate: bool
    forecasts: list[Forecast]
    due_age: float | None  # when survd first wanted to switch
    due_reason: Reason | None


def switches(events: list[Event], since: float) -> list[Switch]:
    return [
        Switch(event.time, event.block, event.kind, event.reason, event.text)
        for event in events
        if event.time >= since and event.kind in (*_CHANGES_OF_DUTY, EventKind.SHADOW)
    ]


def alarms(events: list[Event], since: float) -> list[Alarm]:
    """The most frequent first."""
    found: dict[tuple[str, EventKind], Alarm] = {}
    for event in events:
        if event.alarm and event.time >= since:
            count = found[key].count + 1 if (key := (event.block, event.kind)) in found else 1
            found[key] = Alarm(event.block or None, event.kind, count, event.time, event.text)
    return sorted(found.values(), key=lambda alarm: (-alarm.count, -alarm.time))


def without_reserve(events: list[Event], since: float, until: float) -> list[NoReserve]:
    """A start or a takeover raises each alarm anew, so one that it does not raise has ended."""
    lost_at: dict[str, float] = {}
    total: dict[str, float] = {}

    def end(block: str, time: float) -> None:
        if block in lost_at and (seconds := time - max(lost_at.pop(block), since)) > 0:
            total[block] = total.get(block, 0) + seconds

    for event in events:
        if event.kind is EventKind.RESERVE_LOST and event.alarm:
            lost_at.setdefault(event.block, event.time)
        elif event.kind is EventKind.RESERVE_LOST:
            end(event.block, event.time)
        elif event.kind is EventKind.STARTED or (
            event.kind is EventKind.LEADER and not event.alarm
        ):
            for block in list(lost_at):
                end(block, event.time)
    still = set(lost_at)
    for block in still:
        end(block, until)
    found = (NoReserve(block, total.get(block, 0), block in still) for block in {*total, *still})
    return sorted(found, key=lambda one: (-one.seconds, one.block))


def past_lives(plant: Plant, lives: list[RecordedLife], since: float) -> Iterator[PastLife]:
    """Those that ended in the period, and those that still run though a switch was due."""
    for life in sorted(lives, key=lambda life: life.facts.ended or np.inf):
        facts = life.facts
        is_news = facts.due_age is not None if facts.ended is None else facts.ended >= since
        if is_news and facts.block in plant.blocks:
            yield _past_life(life, plant.blocks[facts.block])


def _past_life(recorded: RecordedLife, block: Block) -> PastLife:
    facts, sudden = recorded.facts, is_accident(recorded, block)
    end, is_estimate = (facts.failed_age, False) if sudden else _end(recorded, block)
    given, forecasts = forecasts_of(recorded), []
    for share in LIFE_SHARES if end and not sudden else ():
        # One that was withdrawn long before does not count.
        recent = np.abs(given[:, 0] / (end or 1) - (share - 0.05)) <= 0.05
        for _, ta, low, high in given[recent][-1:].tolist():
            forecasts.append(Forecast(share, ta, known(low), known(high)))
    return PastLife(
        block=facts.block,
        unit=facts.unit,
        outcome=facts.outcome,
        time=facts.ended,
        age=age_of(recorded),
        by_survd=facts.reason not in (None, Reason.MANUAL),
        sudden=sudden,
        end=end,
        end_is_estimate=is_estimate,
        forecasts=forecasts,
        due_age=facts.due_age,
        due_reason=facts.due_reason,
    )


def _end(recorded: RecordedLife, block: Block) -> tuple[float | None, bool]:
    facts = recorded.facts
    if (life := as_life(recorded, block, facts.unit)) is None:
        return None, False
    if (age := failure_age(life, block)) is not None:
        return age, False
    if facts.outcome is Outcome.FAILED:
        return facts.failed_age, False
    end = estimate_end(life, block, own_law(life, block))
    return end and end.expected, end is not None
