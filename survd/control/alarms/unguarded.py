"""Blocks that may be running while their readings do not count, and that no other alarm covers."""

import numpy as np

from survd.control.running.run_states import Blank, RunStates
from survd.control.running.signals import PATIENCE
from survd.control.sensing.monitor import Monitor
from survd.control.sensing.snapshot import Snapshot
from survd.control.state.roster import Roster
from survd.plant.signals import Signal

_ENOUGH_READINGS = 5
_SHORT_RUNS = 3
_COAST_DOWN = 3.0  # seconds after a stop, before which a reading need not have moved
_AS_BEFORE = 0.15  # of b: a reading that has moved less than this has not begun to coast down


class Unguarded:
    def __init__(self, states: RunStates, roster: Roster, monitor: Monitor) -> None:
        self._states, self._layout, self._roster = states, states.layout, roster
        self._signals, self._monitor = states.signals, monitor
        self._shows_rest = self._layout.per_channel(lambda p: p.fails_at_zero) > 0
        self.suspected: dict[
            tuple[str, str], tuple[float, int]
        ] = {}  # since when, and which reading

    def review(self, snapshot: Snapshot, besides: set[str]) -> dict[str, str]:
        before, self.suspected, found = self.suspected, {}, {}
        for number in np.flatnonzero(~snapshot.counting):
            name = self._layout.block_names[number]
            if name in besides or not (suspicion := self._suspect(name, snapshot)):
                continue
            text, by_readings = suspicion
            channels = self._layout.channels_of(name, self._roster.active[name])
            count = int(self._monitor.resting.count[channels].max(initial=0))
            since, first = self.suspected[name, text] = before.get(
                (name, text), (snapshot.time, count)
            )
            if snapshot.time - since >= PATIENCE or (
                by_readings and count - first >= _ENOUGH_READINGS - 1
            ):
                found[name] = f"{text}; it is not being guarded"
        return found

    def _suspect(self, name: str, snapshot: Snapshot) -> tuple[str, bool] | None:
        """What is wrong, and whether a few readings are enough to be sure of it."""
        block, unit, signals = (
            self._layout.plant.blocks[name],
            self._roster.active[name],
            self._signals,
        )
        blank, signal = self._states.why_blank(unit), block.stop_signal
        channels = self._layout.channels_of(name, unit)
        resting = self._monitor.resting
        if self._states.short_runs.get(unit, 0) >= _SHORT_RUNS:
            return f"{unit} keeps stopping before its readings count", False
        if blank not in (Blank.STOPPED, Blank.UNKNOWN):
            return None
        if signal and not (
            signals.says(name, signal, unit) is not None and signals.is_current(name, signal, unit)
        ):
            # With no readings either, a unit that is taken to run raises the stale alarm.
            if resting.count[channels].any() or blank is Blank.STOPPED:
                looks_at_rest = self._monitor.limits.is_beyond(resting.latest[channels], channels)
                return (
                    f"{signal.key} has not been heard, so {unit} may be running",
                    not looks_at_rest.any(),
                )
            return None
        if contradiction := self._contradiction(name, unit, snapshot):
            return contradiction
        called = self._states.is_called(name)
        if block.demand_when and not (
            called is False or (called and signals.is_current(name, Signal.DEMAND))
        ):
            return f"demand_when has not been heard, so the stop of {unit} may be a trip", False
        if self._roster.unit(unit).awaited and called is None:
            late = snapshot.time >= self._roster.last_switch.get(name, -np.inf) + block.run_up
            return (f"{unit} has not been seen to start since the switch", False) if late else None
        least = float(self._monitor.freshness.timeout()[channels].max(initial=PATIENCE))
        telling = [
            each
            for each in (Signal.RUNNING, Signal.DEMAND)
            if signals.says(name, each, unit) is False
        ]
        if telling and all(
            snapshot.time > signals.overdue_from(name, each, unit, least) for each in telling
        ):
            return f"{telling[0].key} has fallen silent, so {unit} may be running", False
        return None

    def _contradiction(self, name: str, unit: str, snapshot: Snapshot) -> tuple[str, bool] | None:
        """Only a reading that a stop would bring down can show that there is none."""
        channels, resting = self._layout.channels_of(name, unit), self._monitor.resting
        channels = channels[self._shows_rest[channels] & (resting.count[channels] > 0)]
        if (
            not len(channels)
            or self._monitor.limits.is_beyond(resting.latest[channels], channels).any()
        ):
            return None
        known = snapshot.channels
        usual = np.where(np.isnan(known.mean), known.nominal, known.mean)[channels]
        reach = np.abs(
            np.fmin(
                usual - self._monitor.limits.low[channels],
                self._monitor.limits.high[channels] - usual,
            )
        )
        steady = ~(
            np.abs(resting.mean[channels] - usual)
            > _AS_BEFORE * reach + 3 * np.nan_to_num(known.sigma[channels])
        )
        # What the units share, such as a header's pressure, may well hold through a stop.
        risen = resting.was_beyond[channels].any()
        stopped_at = self._roster.unit(unit).changed or -np.inf
        steady &= resting.freshness.last_heard[channels] >= stopped_at + _COAST_DOWN
        if risen or (steady & ~self._layout.shared_sensors[channels]).any():
            return f"{unit} is said to be stopped, but reads as if it ran", bool(risen)
        return None
