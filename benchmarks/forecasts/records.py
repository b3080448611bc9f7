"""Sets of lives, public or simulated, and their halves: learn on one, score on the other."""

import re
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np

from survd.files.history import read_history
from survd.files.plant import load_plant
from survd.plant.parse import parse_plant
from survd.plant.schema import Block, Plant
from survd.study.failures import failure_age
from survd.study.lives import Life, rows_of

ONE_PARAMETER = ("filter-dust", "crack", "cell-hust", "cell-tju")


class Record(NamedTuple):
    name: str
    plant: Plant
    lives: list[Life]

    @property
    def block(self) -> Block:
        (block,) = self.plant.blocks.values()
        return block

    def with_settings(self, **settings: object) -> "Record":
        blocks = {name: b.model_copy(update=settings) for name, b in self.plant.blocks.items()}
        return self._replace(plant=self.plant.model_copy(update={"blocks": blocks}))

    def thinned(self, seed: int) -> "Record":
        """With 9 to 15 readings in each life. The last is kept, as it may show the failure."""
        random, lives = np.random.default_rng(seed), []
        for life in self.lives:
            end = failure_age(life, self.block) or life.duration
            ages = np.arange(0, life.duration, end / random.uniform(8, 15))
            rows = np.searchsorted(life.times - life.start, ages)
            lives.append(rows_of(life, np.union1d(rows, [len(life.times) - 1])))
        return self._replace(lives=lives)

    def halves(self) -> Iterator[tuple["Record", "Record"]]:
        """The odd-numbered units with the even-numbered ones, and then the reverse."""
        odd, even = (
            self._replace(lives=[life for life in self.lives if _number(life) % 2 == rest])
            for rest in (1, 0)
        )
        yield odd, even
        yield even, odd


def _number(life: Life) -> int:
    return int(re.findall(r"\d+", life.unit)[-1])


def public(data: Path, name: str, history: str = "history.csv.gz", kind: str = "lives") -> Record:
    folder = data / kind / name
    plant = load_plant(folder / "plant.toml").plant
    return Record(name, plant, read_history(folder / history, plant))


def simulated(name: str, lives: list[Life], switch_time: float) -> Record:
    """For lives of one parameter x, in units of b."""
    text = f"""
        name = "simulated"
        [blocks.block]
        units = ["a", "b"]
        switch_time = "{switch_time}s"
        parameters.x = {{ nominal = 0, low = -1, high = 1 }}
    """
    return Record(name, parse_plant(text), lives)
