"""Read recorded lives from tables. `services/influx/history.py` makes the same of InfluxDB.

    tables → which column is what → series of (block, unit, parameter) → lives

A table is wide, with a column per parameter, or long, with a column that names the parameter.
"""

from pathlib import Path

from survd.files.history.assemble import to_lives
from survd.files.history.options import ReadOptions
from survd.files.history.series_labels import Labels
from survd.files.tables import read_tables
from survd.plant.schema import Plant
from survd.study.lives import Life

__all__ = ["ReadOptions", "read_history"]


def read_history(path: Path, plant: Plant, options: ReadOptions | None = None) -> list[Life]:
    labels = Labels(plant, options := (options or ReadOptions()).for_plant(plant))
    tables = read_tables(path, labels.expected, options.dialect)
    return to_lives(str(path), tables, labels)
