"""Sets of lives, public or simulated, and their halves: learn on one, score on the other.

A life's switch_time is about 3% of its set's median. docs/method/forecasting.md credits the sets.

    set             what                                          nominal → limit   switch_time
    filter-dust     100 air filters clogging                      0 → 600 Pa        2.9 s
    crack           68 fatigue cracks; a load cycle is 1 s        9 → 45 mm         7,500 s
    cell-hust       77 Li-ion cells, 1 censored; a cycle is 1 h   1.19 → 0.9 Ah     54 h
    cell-tju        130 Li-ion cells with glitches, 56 censored   100 → 80%         15 h
    crack-sparse    21 cracks, read 10–13 times                   0.9 → 1.6 in      1 h
    laser           15 lasers, read 17 times                      0 → 10%           150 h
    cutter          9 milling flutes, with run-in                 0 → 150 µm        8 min
    cell-nasa       4 Li-ion cells, with recoveries               2 → 1.4 Ah        3.5 h
    bearing-femto   17 bearings                                   none              60 s
    bearing-speed   9 bearings under random speed and load        none              60 s
    turbofan-fd001  simulated engines, at one operating point     none              6 h
    turbofan-fd002  the same at six                               none              6 h

The healthy sets are pump-rig, rooms (eight) and membrane (two).
"""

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
