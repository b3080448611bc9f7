"""Carry what has been tracked from one layout to another: over a reload, or over a restart."""

from typing import Any, NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from survd.arrays import Bools, Floats, Ints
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

    @classmethod
    def of(cls, monitor: Monitor, layout: Layout, now: float) -> Self:
        heard = np.flatnonzero(monitor.tracker.count + monitor.resting.count)
        arrays = {name: array[heard] for name, array in monitor.state_arrays().items()}
        return cls(now, identities(layout), heard, arrays)


def identities(layout: Layout) -> list[Identity]:
    def reading(block: str, name: str) -> str:
        parameter = layout.plant.blocks[block].parameters[name]
        scaling = (float(getattr(parameter, "scale", 1)), float(getattr(parameter, "offset", 0)))
        return repr((parameter.path, parameter.unit, *scaling))

    return [(block, unit, name, reading(block, name)) for block, unit, name in layout.channels]


class Restorer:
    """Restores a checkpoint, and then any samples since, but nothing from a unit's earlier life."""

    def __init__(
        self, monitor: Monitor, layout: Layout, roster: Roster, checkpoint: Checkpoint
    ) -> None:
        self._monitor = monitor
        now_at = {identity: channel for channel, identity in enumerate(identities(layout))}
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
        monitor.resting.reset(self._moved[kept & (self._began > checkpoint.taken)])
        self.knows_until(checkpoint.taken)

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
