"""Write lives as a history that backtest, fit and tune read back. Its times are ages."""

from pathlib import Path

import numpy as np

from survd.arrays import known
from survd.files.writing import csv_rows, inert
from survd.plant.schema import Plant
from survd.plant.signals import Signal
from survd.study.lives import Life


def write_lives(path: Path, plant: Plant, lives: list[Life]) -> None:
    names = list(dict.fromkeys(name for life in lives for name in life.values))
    # Only readings that counted were kept, so each signal says that the unit was at work.
    blocks = [plant.blocks[name] for name in dict.fromkeys(life.block for life in lives)]
    signals = {
        signal.value: int(signal is not Signal.INHIBIT)
        for block in blocks
        for signal, condition in block.signals.items()
        if signal in (block.stop_signal, Signal.INHIBIT)
        and not (condition.parameter or signal.value in names)
    }
    with csv_rows(path) as write:
        write([["time", "block", "unit", *map(inert, names), *signals]])
        for life in lives:
            absent = np.full(len(life.times), np.nan)
            columns = [life.values.get(name, absent) for name in names]
            table = np.column_stack([(life.times - life.start).round(6), *columns]).tolist()
            labels = inert(life.block), inert(life.unit)
            write([age, *labels, *map(known, row), *signals.values()] for age, *row in table)
