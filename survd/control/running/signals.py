"""What each signal last said, and whether that can be trusted.

What it said is in the roster, since some signals come only on a change. But a change can be
missed, so after a restart or an outage a signal is in doubt until it is heard or borne out.
"""

import math
from collections import defaultdict
from dataclasses import dataclass, field

from survd.control.running.clock_offsets import CURRENT_FOR, LEAST_WAIT, keeps_pace
from survd.control.running.heartbeat import MISSED_REPORTS, Heartbeat
from survd.control.state.messages import SignalReport
from survd.control.state.roster import Roster
from survd.plant.schema import Plant
from survd.plant.signals import Signal

PATIENCE = 15.0  # seconds that a signal is waited for, before its absence is a trouble
_TRUSTS_ORDER_FOR = 60.0  # seconds; after that an older time means that the clock was set back
_SHORTEST_SILENCE = 3.0  # seconds
_REPAIRED = "repaired"  # stored beside a fault that an operator has said is over

Key = tuple[str, Signal, str | None]


@dataclass(slots=True)
class _Heard:
    met: bool
    time: float
    arrival: float
    current: bool = True
    changed: float = -math.inf  # by arrival; a first sight is no change
    gap: float = 0.0  # before the last report
    heartbeat: Heartbeat = field(default_factory=Heartbeat)
    offset: float = 0.0  # from the sender's clock to ours
    lag: float = math.nan
    lag_at: float = -math.inf


class Signals:
    def __init__(self, roster: Roster) -> None:
        self._roster = roster
        self._heard: dict[Key, _Heard] = {}
        self._borne_out: set[Key] = set()
        self._per_unit: dict[tuple[str, Signal], list[str]] = {}
        self._having: dict[Signal, dict[str, list[str]]] = {}  # the blocks, and their units
        self._plant: Plant | None = None
        self._awaited_since = math.inf
        self._backlog_until: dict[str, float] = {}  # by block
        # Signals are asked for at every tick, and seldom change.
        self._answers: dict[str, dict[tuple[Signal, str | None], bool | None]] = defaultdict(dict)
        self._lists: dict[tuple[Signal, bool | None], list[str]] = {}
        self.new_faults: set[tuple[str, str]] = set()  # even those that are over by the next tick

    def configure(self, plant: Plant) -> None:
        """Forget the signals that this plant no longer has, or reads in another way."""
        before = self._plant.blocks if self._plant else {}
        self._plant, self._per_unit = plant, {}
        self._forget_answers()
        self._having = {signal: {} for signal in Signal}
        for name, block in plant.blocks.items():
            conditions, old = block.signals, before.get(name, block).signals
            for signal in conditions:
                self._having[signal][name] = block.units
            self._per_unit |= {
                (name, signal): block.units
                for signal in conditions
                if block.has_one_per_unit(signal)
            }
            kept = {
                (name, signal, unit)
                for signal, condition in conditions.items()
                if old.get(signal) == condition
                for unit in self.senders(name, signal)
            }
            stored = {_entry(key) for key in kept}
            stored |= {f"{_REPAIRED}/{key[2] or ''}" for key in kept if key[1] is Signal.FAULT}
            for entry in self._roster.signals.get(name, {}).keys() - stored:
                self._store(name, entry, None)
        self._borne_out = {key for key in self._borne_out if self._stored(key) is not None}
        self._heard = {k: heard for k, heard in self._heard.items() if self._stored(k) is not None}

    def blocks_with(self, signal: Signal) -> list[str]:
        return list(self._having[signal])

    def senders(self, block: str, signal: Signal) -> list[str | None]:
        return [*self._per_unit.get((block, signal), [None])]

    def says(self, block: str, signal: Signal, unit: str | None = None) -> bool | None:
        """None if it has never been heard. A block's signal says yes if any unit's does."""
        answers = self._answers[block]
        if (signal, unit) not in answers:
            said = {self._stored(key) for key in self._keys(block, signal, unit)}
            answers[signal, unit] = True if True in said else False if False in said else None
        return answers[signal, unit]

    def saying(self, signal: Signal, met: bool | None) -> list[str]:
        """The units of which this signal says so."""
        if (signal, met) not in self._lists:
            self._lists[signal, met] = [
                unit
                for block, units in self._having[signal].items()
                for unit in units
                if self.says(block, signal, unit) is met
            ]
        return self._lists[signal, met]

    def unheard(self, signal: Signal, now: float) -> list[str]:
        """The units of which it has said nothing, though it has had time to."""
        self._awaited_since = min(self._awaited_since, now)
        return self.saying(signal, None) if now - self._awaited_since >= PATIENCE else []

    def is_current(self, block: str, signal: Signal, unit: str | None = None) -> bool:
        said = self.says(block, signal, unit)
        return said is not None and any(
            self._stored(key) is said
            and (key in self._borne_out or (key in self._heard and self._heard[key].current))
            for key in self._keys(block, signal, unit)
        )

    def last_heard(self, block: str, signal: Signal, unit: str | None = None) -> float:
        return max((each.arrival for each in self._all(block, signal, unit)), default=-math.inf)

    def last_changed(self, block: str, signal: Signal, unit: str | None = None) -> float:
        return max((each.changed for each in self._all(block, signal, unit)), default=-math.inf)

    def has_fallen_silent(self, block: str, signal: Signal, unit: str | None, now: float) -> bool:
        """Whether a regular signal has stopped coming. While in doubt, it is not expected."""
        heard = self._all(block, signal, unit)
        return bool(heard) and all(
            each.current and self._is_overdue(block, now - each.arrival, each.heartbeat.period)
            for each in heard
        )

    def are_all_silent(self, block: str, now: float) -> bool:
        """Whether the block's telemetry has paused, so that what its signals said may be old."""
        period = min(self._period(block, signal) for signal in (Signal.RUNNING, Signal.DEMAND))
        last = max(each.arrival for each in self._of_block(block)) if period < math.inf else now
        return self._is_overdue(block, now - last, period, _SHORTEST_SILENCE)

    def ends_a_gap(self, report: SignalReport) -> bool:
        """Whether it says as before, though the signal may have changed and changed back."""
        block, last = report.block, self._heard.get(report[:3])
        if self._stored(report[:3]) is not report.met:
            return False
        if last is None or not last.current:
            return True
        gap = report.arrival - last.arrival
        return gap > _SHORTEST_SILENCE and self._is_overdue(
            block, gap, max(self._period(block, report.signal), last.gap), _SHORTEST_SILENCE
        )

    def is_late(self, report: SignalReport) -> bool:
        """Whether a newer report has come before it."""
        last = self._heard.get(report[:3])
        return (
            last is not None
            and report.time < last.time
            and report.arrival < last.arrival + _TRUSTS_ORDER_FOR
        )

    def instant(self, report: SignalReport) -> float:
        """When it was so, on our clock."""
        last = self._heard.get(report[:3])
        return min(report.time + (last.offset if last else 0.0), report.arrival)

    def hear(self, report: SignalReport) -> bool:
        """For a report that is not late. Return whether it is news."""
        block, signal, unit, met, time, arrival, retained = report
        is_old = arrival - self.instant(report) > CURRENT_FOR
        if not is_old:
            self._backlog_until.pop(block, None)
        elif (last := self._heard.get(report[:3])) is None or time > last.time:
            self._backlog_until[block] = arrival + LEAST_WAIT
        if signal is Signal.FAULT:
            repaired = f"{_REPAIRED}/{unit or ''}"
            if met and retained and repaired in self._roster.signals.get(block, ()):
                return False
            self._store(block, repaired, None)
            if met and not is_old:
                self.new_faults.add((block, unit or self._roster.active[block]))
        was, last = self._stored(key := report[:3]), self._heard.get(key)
        news = was is not met or last is None or not last.current
        last = self._heard[key] = last or _Heard(met, time, arrival)
        if news:
            self._store(block, _entry(key), met)
            last.heartbeat.interrupt()
            last.changed = arrival if was is (not met) else last.changed
        elif not met:
            last.heartbeat.repeat(arrival - last.arrival, PATIENCE)
        if arrival - last.lag_at >= LEAST_WAIT:
            if keeps_pace(arrival - time - last.lag, arrival - last.lag_at):
                last.offset = min(last.lag, arrival - time)
            last.lag, last.lag_at = arrival - time, arrival
        last.gap = arrival - last.arrival
        last.met, last.time, last.arrival, last.current = met, time, arrival, True
        return news

    def bear_out(self, block: str, signal: Signal, unit: str | None = None) -> None:
        """Other evidence agrees with what it last said."""
        keys = self._keys(block, signal, unit)
        self._borne_out |= {key for key in keys if self._stored(key) is not None}

    def doubt(self) -> None:
        self._borne_out.clear()
        for heard in self._heard.values():
            heard.current = False

    def doubt_one(self, key: Key) -> None:
        self._borne_out.discard(key)
        if heard := self._heard.get(key):
            heard.current = False

    def last_said(self, key: Key) -> bool | None:
        """None while it is in doubt."""
        heard = self._heard.get(key)
        return heard.met if heard and heard.current else None

    def is_catching_up(self, block: str, now: float) -> bool:
        """Whether its reports are old, and newer ones keep coming. An old one that stays stands."""
        return now < self._backlog_until.get(block, -math.inf)

    def clear_fault(self, block: str, unit: str) -> None:
        """A fault may never be withdrawn. If it still stands, the next live report says so."""
        self.new_faults.discard((block, unit))
        (key,) = self._keys(block, Signal.FAULT, unit)
        if self._stored(key):
            self._store(block, _entry(key), False)
            self._store(block, f"{_REPAIRED}/{key[2] or ''}", True)
        self._heard.pop(key, None)

    def keep_new_faults_of(self, blocks: set[str]) -> None:
        """The rest have been acted on."""
        self.new_faults = {fault for fault in self.new_faults if fault[0] in blocks}

    def restate(self) -> None:
        """Over a roster from another node, which may have missed what this one heard."""
        self._forget_answers()
        for key, heard in self._heard.items():
            if heard.current:
                self._store(key[0], _entry(key), heard.met)

    def _forget_answers(self) -> None:
        self._answers.clear()
        self._lists.clear()

    def _keys(self, block: str, signal: Signal, unit: str | None) -> list[Key]:
        units = self._per_unit.get((block, signal))
        if units is None:
            return [(block, signal, None)]
        return [(block, signal, each) for each in (units if signal.is_of_block else [unit])]

    def _all(self, block: str, signal: Signal, unit: str | None = None) -> list[_Heard]:
        return [self._heard[key] for key in self._keys(block, signal, unit) if key in self._heard]

    def _of_block(self, block: str, *signals: Signal) -> list[_Heard]:
        keys = [(block, s, unit) for s in signals or Signal for unit in self.senders(block, s)]
        return [self._heard[key] for key in keys if key in self._heard]

    def _period(self, block: str, signal: Signal) -> float:
        """One unit's signal is taken to be sent as those of the others are."""
        periods = (each.heartbeat.period for each in self._of_block(block, signal))
        return max((period for period in periods if period < math.inf), default=math.inf)

    def _is_overdue(
        self, block: str, silence: float, period: float, least: float = PATIENCE
    ) -> bool:
        assert self._plant
        stated = self._plant.blocks[block].stale_after
        return silence > max(MISSED_REPORTS * period, stated or least)

    def _stored(self, key: Key) -> bool | None:
        return self._roster.signals.get(key[0], {}).get(_entry(key))

    def _store(self, block: str, entry: str, met: bool | None) -> None:
        """The block's table is replaced, never changed, so that a store sees the difference."""
        if (stored := self._roster.signals.get(block, {})).get(entry) is not met:
            others = {key: said for key, said in stored.items() if key != entry}
            self._roster.signals[block] = others if met is None else others | {entry: met}
            self._answers.pop(block, None)
            self._lists.clear()


def _entry(key: Key) -> str:
    return f"{key[1]}/{key[2] or ''}"
