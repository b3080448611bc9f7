"""Training examples: what the daemon's tracker would have known of each life, at many ages."""

from typing import NamedTuple

import numpy as np

from survd.arrays import Bools, Floats, Ints
from survd.plant.schema import Block
from survd.prognosis.learned.life_summary import COLUMNS, summarise
from survd.prognosis.outliers import NEVER_WILD
from survd.prognosis.tracker import Tracker
from survd.study.lives import Life

_ALL_EXAMPLES = 9000  # bounds the time that learning takes
_FEWEST, _MOST = 10, 150  # per life
_FROM = 0.03  # of each life


class Examples(NamedTuple):
    """A row per example, in order of life and then of age."""

    life: Ints
    age: Floats
    summaries: Floats  # [example, sensor, column]
    noise: Floats  # [example, sensor]

    def where(self, chosen: Bools | Ints) -> "Examples":
        return Examples._make(field[chosen] for field in self)

    def of_sensors(self, chosen: Bools) -> "Examples":
        return self._replace(summaries=self.summaries[:, chosen], noise=self.noise[:, chosen])

    @property
    def lasts(self) -> Ints:
        """The row of each life's last example."""
        return np.flatnonzero(np.diff(self.life, append=-1))


def collect_examples(block: Block, lives: list[Life], ends: Floats) -> Examples:
    """Each life is followed up to its age in `ends`. The sensors are the block's parameters."""
    sensors, steps = len(block.parameters), int(np.clip(_ALL_EXAMPLES / len(lives), _FEWEST, _MOST))
    # Uneven shares keep the trees from learning the grid that the examples were taken on.
    jitter = np.random.default_rng(0).random((len(lives), steps)) * (np.arange(steps) < steps - 1)
    ages = ends[:, None] * (_FROM + (1 - _FROM) * (np.arange(1, steps + 1) - jitter) / steps)
    step, channel, time, value = _samples(block, lives, ages)

    tolerance = [NEVER_WILD * (p.nearest_b or 0) for p in block.parameters.values()]
    tracker, everything = Tracker(np.tile(tolerance, len(lives))), np.arange(len(lives) * sensors)
    summaries = np.empty((len(lives), steps, sensors, COLUMNS))
    noise, newest = np.empty((2, len(lives), steps, sensors))
    order = np.argsort(step, kind="stable")
    for number, part in enumerate(np.split(order, np.searchsorted(step[order], range(1, steps)))):
        tracker.add(channel[part], time[part], value[part])
        summaries[:, number] = summarise(tracker, everything).reshape(-1, sensors, COLUMNS)
        noise[:, number] = tracker.sigma.reshape(-1, sensors)
        newest[:, number] = tracker.newest.reshape(-1, sensors)
    age = np.fmax.reduce(newest, axis=2)
    life, at = np.nonzero(np.diff(np.nan_to_num(age), prepend=0) > 0)  # each sample once
    return Examples(life, age[life, at], summaries[life, at], noise[life, at])


def _samples(block: Block, lives: list[Life], ages: Floats) -> tuple[Ints, Ints, Floats, Floats]:
    """Every sample up to each life's last example: its step, channel, age and value."""
    parts = [np.empty((4, 0))]
    for number, life in enumerate(lives):
        times = life.times - life.start
        step = np.searchsorted(ages[number] * (1 + 1e-12), times)
        for sensor, name in enumerate(block.parameters):
            if (values := life.values.get(name)) is not None:
                channel = np.full(len(times), number * len(block.parameters) + sensor)
                used = ~np.isnan(values) & (step < ages.shape[1])
                parts.append(np.array([step, channel, times, values])[:, used])
    steps, channels, times, values = np.concatenate(parts, axis=1)
    return steps.astype(np.int64), channels.astype(np.int64), times, values
