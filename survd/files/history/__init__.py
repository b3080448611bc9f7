"""Read recorded lives from tables. `services/influx/history.py` makes the same of InfluxDB.

    tables → which column is what → series of (block, unit, parameter) → lives

A table is wide, with a column per parameter, or long, with a column that names the parameter.
"""

from pathlib import Path

from survd.files.history.assemble import to_lives
from survd.files.history.labels import Labels
from survd.files.history.options import Reading
from survd.files.tables import read_tables
from survd.plant.schema import Plant
from survd.study.lives import Life

__all__ = ["Reading", "read_history"]


def read_history(path: Path, plant: Plant, reading: Reading | None = None) -> list[Life]:
    labels = Labels(plant, reading := (reading or Reading()).for_plant(plant))
    tables = read_tables(path, labels.expected, reading.spelling)
    return to_lives(str(path), tables, labels)
