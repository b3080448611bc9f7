"""Sort readings into those of a unit's life, those of a reserve, and those that say nothing."""

from enum import IntEnum
from typing import NamedTuple

import numpy as np

from survd.arrays import Bools, Ints
from survd.control.running.clock_offsets import ClockOffsets
from survd.control.running.run_states import Blank, RunStates
from survd.control.state.array_layout import Layout
from survd.control.state.limits import Limits
from survd.control.state.messages import Samples
from survd.control.state.roster import Roster


class Use(IntEnum):
    LIFE = 0
    STANDBY = 1  # of a hot reserve
    # Of no use. The names are the causes under which they are counted.
    STOPPED = 2
    RUNNING_UNKNOWN = 3
    INHIBITED = 4
    OUT_OF_ORDER = 5


class Sorted(NamedTuple):
    use: Ints  # per sample
    life: Samples  # on their units' clocks
    resting: Bools  # per sample: its unit is not known to run


class Sorter:
    def __init__(self, layout: Layout, roster: Roster, limits: Limits) -> None:
        self._layout, self._roster, self._limits = layout, roster, limits
        self._offsets = ClockOffsets(len(layout.channels))
        # A block is judged by the best evidence that it has.
        rank = 1 * limits.shows_rest + limits.limited
        self._is_evidence = rank == -layout.least_per_block(-1.0 * rank)[layout.channel_block]
        has_signal = layout.per_block(lambda block: block.stop_signal is not None) > 0
        self._has_signal = has_signal[layout.channel_block]
        self._gap_ended = np.full(len(layout.channels), np.inf)  # until its next reading

    def sort(self, samples: Samples, states: RunStates) -> Sorted:
        layout, clocks = self._layout, states.clocks
        channels, instants = samples.channel, self._offsets.instants(samples)
        units, slots = layout.channel_unit[channels], layout.channel_slot[channels]
        unheard = self._bear_out_signals(samples, states)
        self._allow_for_missed_starts(samples, states)
        counts, idle = states.blanking.apply(units, instants, samples.arrival, clocks.idle)
        counts &= ~layout.shared_sensors[channels] | (
            instants >= states.shared_from[layout.channel_block[channels]]
        )

        blank = states.blank[units]
        reserve = (blank == Blank.STOPPED) & (slots != clocks.slots[layout.slot_block[slots]])
        hot = reserve & states.hot[slots]
        use = np.full(len(channels), Use.STOPPED)
        use[unheard] = Use.RUNNING_UNKNOWN
        use[blank == Blank.INHIBITED] = Use.INHIBITED
        use[hot & (samples.arrival >= states.standby_from[slots])] = Use.STANDBY
        use[counts] = Use.LIFE
        changed, running = clocks.changed[units], clocks.running[units]
        at_rest = ~hot & (blank == Blank.STOPPED) & ~(instants < changed)
        resting = (use == Use.STANDBY) | ~counts & (at_rest | (blank == Blank.UNKNOWN))
        # A backlog's arrival may be later than the unit's clock has come.
        latest = np.where(running, np.fmax(samples.arrival, changed), changed) - clocks.idle[units]
        life = samples._replace(
            time=samples.time - idle, arrival=np.fmin(samples.arrival - idle, latest)
        )
        return Sorted(use, life.select(counts), resting)

    def sort_past(self, samples: Samples, states: RunStates) -> Samples:
        units = self._layout.channel_unit[samples.channel]
        instants = np.minimum(samples.time + self._offsets.offset[samples.channel], samples.arrival)
        counts, idle = states.blanking.apply(units, instants, instants + 1e-3, states.clocks.idle)
        return samples._replace(time=samples.time - idle, arrival=samples.arrival - idle).select(
            counts
        )

    def _allow_for_missed_starts(self, samples: Samples, states: RunStates) -> None:
        """A unit that reads low straight after a gap in its signal may be running up."""
        while states.heard_again:
            unit, instant = states.heard_again.popitem()
            channels = self._layout.channels_of_unit(unit)
            self._gap_ended[channels[self._limits.shows_rest[channels]]] = instant
        for row in np.flatnonzero(samples.arrival >= self._gap_ended[samples.channel]):
            ended = self._gap_ended[channel := samples.channel[row]]
            self._gap_ended[channel] = np.inf
            if ended < np.inf and self._limits.is_beyond(samples.value[row], channel):
                states.allow_for_start(self._layout.channel_keys[channel][1], float(ended))

    def _bear_out_signals(self, samples: Samples, states: RunStates) -> Bools:
        """Trust a signal in doubt if readings agree with it. Return whose signal is still so."""
        layout, limits, signals = self._layout, self._limits, states.signals
        unheard = np.zeros(len(samples.channel), dtype=bool)
        blank = states.blank[layout.channel_unit[samples.channel]]
        rows = np.flatnonzero(
            self._has_signal[samples.channel]
            & ((blank == Blank.UNKNOWN) | (blank == Blank.STOPPED))
        )
        rows = rows[np.argsort(samples.channel[rows], kind="stable")]
        ends = np.flatnonzero(np.diff(samples.channel[rows])) + 1
        for own in np.split(rows, ends) if len(rows) else ():
            name, unit, _ = layout.channel_keys[channel := samples.channel[own[0]]]
            signal = layout.plant.blocks[name].stop_signal
            assert signal
            if signals.is_current(name, signal, unit) or not (
                unit == self._roster.active[name] or self._roster.unit(unit).running
            ):
                continue
            unheard[own], sound = True, not limits.is_beyond(samples.value[own[-1]], channel)
            at_rest = limits.shows_rest[channel] and not sound
            said = signals.says(name, signal, unit)
            if (said and sound and self._is_evidence[channel]) or (said is False and at_rest):
                signals.bear_out(name, signal, unit)
                states.seen_idle.discard(unit)
                states.review(name, float(samples.arrival[own].min()))
            elif at_rest:
                states.seen_idle.add(unit)
        return unheard
