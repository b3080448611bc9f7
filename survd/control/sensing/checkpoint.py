"""Carry what has been tracked from one layout to another: over a reload, or over a restart."""

from typing import Any, NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from survd.arrays import Bools, Floats, Ints
from survd.control.sensing.correction import Corrector
from survd.control.sensing.monitor import Monitor
from survd.control.state.array_layout import Layout
from survd.control.state.messages import Samples
from survd.control.state.roster import Roster

# Block, unit, parameter, and how it is read: a mean in pascals must not meet a limit in bar.
Identity = tuple[str, str, str, str]


class Checkpoint(NamedTuple):
    taken: float
    identities: list[Identity]  # of every channel
    channels: Ints  # those that have had samples
    arrays: dict[str, NDArray[Any]]  # a row for each of them
    corrected: dict[str, NDArray[Any]]  # a row for each of its own "channels", if there are any

    @classmethod
    def of(cls, monitor: Monitor, layout: Layout, now: float, among: Ints | None = None) -> Self:
        """Of all channels, or of those `among`, which are then numbered afresh."""
        among = np.arange(len(layout.channels)) if among is None else among
        known = monitor.tracker.count + monitor.resting.count + monitor.counter_sums.has_state
        places = np.flatnonzero(known[among])
        heard = among[places]
        arrays = {name: array[heard] for name, array in monitor.state_arrays().items()}
        corrected = {}
        if corrector := monitor.corrector:
            rows = corrector.settings.row_of[heard]
            stored = corrector.state_arrays() | {"fingerprint": corrector.settings.fingerprint}
            corrected = {name: array[rows[rows >= 0]] for name, array in stored.items()}
            corrected["channels"] = places[rows >= 0]
        return cls(now, _identities(layout, among), places, arrays, corrected)


def _identities(layout: Layout, channels: Ints) -> list[Identity]:
    def identity(block: str, unit: str, name: str) -> Identity:
        parameter = layout.plant.blocks[block].parameters[name]
        scaling = (float(parameter.scale), float(parameter.offset))
        read = parameter.path, parameter.unit, *scaling
        # Only where they are set, so that what was stored before they existed is still known.
        later = (
            parameter.register_type,
            parameter.counter,
            parameter.sparkplug and parameter.sparkplug.metric,
        )
        return block, unit, name, repr((*read, *filter(None, later)))

    return [identity(*layout.channel_keys[channel]) for channel in channels.tolist()]


class Restorer:
    """Restores a checkpoint, and then any samples since, but nothing from a unit's earlier life."""

    def __init__(
        self, monitor: Monitor, layout: Layout, roster: Roster, checkpoint: Checkpoint
    ) -> None:
        self._monitor = monitor
        identities = _identities(layout, np.arange(len(layout.channels)))
        now_at = {identity: channel for channel, identity in enumerate(identities)}
        # A unit owns its trend, whatever its block is called.
        by_unit = {identity[1:]: channel for identity, channel in now_at.items()}
        self._moved = np.array(
            [
                now_at.get(key, -1) if key[0] in layout.blocks else by_unit.get(key[1:], -1)
                for key in checkpoint.identities
            ],
            dtype=np.int64,
        )
        kept_at = {now_at[key] for key in checkpoint.identities if key in now_at}
        renamed = np.array([key not in now_at for key in checkpoint.identities], dtype=bool)
        self._moved[renamed & np.isin(self._moved, list(kept_at))] = -1
        self._began = np.array(
            [roster.unit(key[1]).changed for key in checkpoint.identities], dtype=float
        )
        self._renewed = np.array(
            [roster.renewed.get(key[1], -np.inf) for key in checkpoint.identities]
        )
        kept = (self._moved >= 0) & (self._renewed <= checkpoint.taken)
        rows = kept[checkpoint.channels]
        for name, array in monitor.state_arrays().items():
            array[self._moved[checkpoint.channels[rows]]] = checkpoint.arrays[name][rows]
        if monitor.corrector and checkpoint.corrected:
            self._restore_corrected(monitor.corrector, checkpoint.corrected, kept)
        monitor.resting.reset(self._moved[kept & (self._began > checkpoint.taken)])
        self.knows_until(checkpoint.taken)

    def _restore_corrected(
        self, corrector: Corrector, stored: dict[str, NDArray[Any]], kept: Bools
    ) -> None:
        """Readings that were corrected by another law, or to another point, are of no use."""
        settings, channels = corrector.settings, stored["channels"]
        rows = settings.row_of[self._moved[channels]]
        same = kept[channels] & (rows >= 0) & (settings.fingerprint[rows] == stored["fingerprint"])
        for name, array in corrector.state_arrays().items():
            # Another block's conditions may have changed the padding.
            shared = tuple(map(slice, map(min, array.shape[1:], stored[name].shape[1:])))
            array[rows[same], *shared] = stored[name][same, *shared]

    def knows_until(self, instant: float) -> None:
        """A reserve does not fall silent while nobody listens."""
        self._monitor.resting.freshness.excuse_all_since(instant)

    def carry(self, old: NDArray[Any], new: NDArray[Any]) -> None:
        """For a figure that a checkpoint does not hold, with a row for every channel."""
        kept = self._moved >= 0
        new[self._moved[kept]] = old[kept]

    def replay(self, samples: Samples, tracked_at: Floats, resting: Bools) -> None:
        """The samples' channels are numbered as in the checkpoint."""
        kept = (self._moved[samples.channel] >= 0) & (self._renewed[samples.channel] < tracked_at)
        moved = samples._replace(channel=self._moved[samples.channel])
        self._monitor.observe(moved.select(kept & ~resting), replayed=True)
        since = ~(self._began[samples.channel] >= tracked_at)
        self._monitor.resting.add(moved.select(kept & resting & since))
