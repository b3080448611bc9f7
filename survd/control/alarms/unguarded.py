"""Blocks that may be running while their readings do not count, and that no other alarm covers."""

from typing import NamedTuple

import numpy as np

from survd.arrays import Ints
from survd.control.running.run_states import Blank, RunStates
from survd.control.running.signals import PATIENCE
from survd.control.sensing.monitor import Monitor
from survd.control.sensing.obstacles import Obstacle
from survd.control.sensing.snapshot import Snapshot
from survd.control.state.roster import Roster
from survd.plant.signals import Signal

_ENOUGH_READINGS, _ENOUGH_SECONDS = 5, 10.0
_SHORT_RUNS = 3
_COAST_DOWN = 3.0  # seconds after a stop, before which a reading need not have moved
_AS_BEFORE = 0.15  # of b: a reading that has moved less than this is not coasting down


class _Suspicion(NamedTuple):
    text: str
    by_readings: bool = False  # a few more readings are enough to be sure
    is_sure: bool = False


class _Record(NamedTuple):
    since: float  # −∞ once it is an alarm
    first_reading: int
    seen_running: float = -np.inf  # when readings last showed it so


class Unguarded:
    def __init__(self, states: RunStates, roster: Roster, monitor: Monitor) -> None:
        self._states, self._layout, self._roster = states, states.layout, roster
        self._signals, self._monitor = states.signals, monitor
        self.suspected: dict[str, _Record] = {}

    def review(self, snapshot: Snapshot, besides: set[str]) -> dict[str, str]:
        before, self.suspected, found = self.suspected, {}, {}
        for number in np.flatnonzero(~snapshot.counting):
            name = self._layout.block_names[number]
            channels = self._layout.channels_of(name, self._roster.active[name])
            record, now = before.get(name), snapshot.time
            if name in besides:
                continue
            suspicion = self._suspect(name, channels, snapshot) or self._ran_unannounced(
                name, record
            )
            if suspicion is None:
                continue
            count = int(self._monitor.resting.count[channels].max(initial=0))
            record = record or _Record(now, count)
            lasted, readings = now - record.since, count - record.first_reading + 1
            borne_out = lasted >= _ENOUGH_SECONDS or readings >= _ENOUGH_READINGS
            if suspicion.is_sure or lasted >= PATIENCE or (suspicion.by_readings and borne_out):
                found[name] = f"{suspicion.text}; it is not being guarded"
                seen = now if suspicion.by_readings else record.seen_running
                record = _Record(-np.inf, 0, seen)
            self.suspected[name] = record
        for channel in np.flatnonzero(snapshot.unguarded):
            name, _, parameter = self._layout.channel_keys[channel]
            if name not in besides:
                found.setdefault(name, str(Obstacle(snapshot.obstacle[channel]).words(parameter)))
        return found

    def _ran_unannounced(self, name: str, record: _Record | None) -> _Suspicion | None:
        """Readings that fall again may be a failure, so only the signal can end that alarm."""
        unit, signal = self._roster.active[name], self._layout.plant.blocks[name].stop_signal
        if record and signal and record.seen_running > self._signals.last_heard(name, signal, unit):
            return _Suspicion(f"{unit} has run with no start signal, and may have failed")
        return None

    def _suspect(self, name: str, channels: Ints, snapshot: Snapshot) -> _Suspicion | None:
        unit, signal = self._roster.active[name], self._layout.plant.blocks[name].stop_signal
        blank = self._states.why_blank(unit)
        if self._states.short_runs.get(unit, 0) >= _SHORT_RUNS:
            return _Suspicion(
                f"{unit} keeps stopping or failing to start before its readings count"
            )
        if blank not in (Blank.STOPPED, Blank.UNKNOWN):
            return None
        if signal and not self._signals.is_current(name, signal, unit):
            resting = self._monitor.resting
            heard = bool(resting.count[channels].any())
            sound = not self._monitor.limits.is_beyond(resting.latest[channels], channels).any()
            # With no readings either, a unit that is taken to run raises the stale alarm.
            text = f"{signal.key} has not been heard, so {unit} may be running"
            return _Suspicion(text, heard and sound) if heard or blank is Blank.STOPPED else None
        return (
            self._contradiction(unit, channels, snapshot)
            or self._may_have_tripped(name, unit, snapshot.time)
            or self._silent_signal(name, unit, snapshot.time)
        )

    def _contradiction(self, unit: str, channels: Ints, snapshot: Snapshot) -> _Suspicion | None:
        """Only a reading that a stop would bring down can show that there is none."""
        resting, limits, known = self._monitor.resting, self._monitor.limits, snapshot.channels
        rows = channels[limits.shows_rest[channels] & (resting.count[channels] > 0)]
        if not len(rows) or limits.is_beyond(resting.latest[rows], rows).any():
            return None
        text = f"{unit} is said to be stopped, but reads as if it ran"
        if resting.was_beyond[rows].any():
            return _Suspicion(text, by_readings=True)
        usual = np.where(np.isnan(known.mean[rows]), known.nominal[rows], known.mean[rows])
        room = np.abs(np.fmin(usual - limits.low[rows], limits.high[rows] - usual))
        leeway = _AS_BEFORE * room + 3 * np.nan_to_num(known.sigma[rows])
        after_stop = resting.freshness.last_heard[rows] - (self._roster.unit(unit).changed or 0)
        steady = ~(np.abs(resting.mean[rows] - usual) > leeway) & (after_stop >= _COAST_DOWN)
        # What the units share, such as a header's pressure, may well hold through a stop.
        steady &= ~self._layout.shared_sensors[rows]
        return _Suspicion(text, after_stop.max() >= PATIENCE) if steady.any() else None

    def _may_have_tripped(self, name: str, unit: str, now: float) -> _Suspicion | None:
        block, called = self._layout.plant.blocks[name], self._states.is_called(name)
        if block.demand_when:
            if called is False or self._signals.is_current(name, Signal.DEMAND):
                return None
            return _Suspicion(f"demand_when has not been heard, so {unit} may have tripped")
        late = now >= self._roster.last_switch.get(name, -np.inf) + block.run_up
        if self._roster.unit(unit).awaited and late:
            return _Suspicion(f"{unit} has not been seen to start since the switch")
        return None

    def _silent_signal(self, name: str, unit: str, now: float) -> _Suspicion | None:
        signals, block = self._signals, self._layout.plant.blocks[name]
        telling = [
            s for s in (Signal.RUNNING, Signal.DEMAND) if signals.says(name, s, unit) is False
        ]
        if telling and all(signals.has_fallen_silent(name, each, unit, now) for each in telling):
            text = f"{telling[0].key} has fallen silent, so {unit} may be running"
            return _Suspicion(text, is_sure=True)
        if block.stop_signal and signals.are_all_silent(name, now):
            return _Suspicion(f"its signals have fallen silent, so {unit} may be running")
        return None
