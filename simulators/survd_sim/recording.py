"""Recorded lives, played back as if they were happening."""

import csv
import gzip
import math
import zlib
from collections import defaultdict
from datetime import UTC, datetime
from pathlib import Path

from survd_sim.physics import Readings
from survd_sim.scenario import SimulatorError

Record = list[tuple[float, dict[str, float]]]  # age and readings, by age


def read_recording(path: Path) -> dict[str, Record]:
    """Unit → its life, from a comma-separated history file."""
    lives: dict[str, Record] = defaultdict(list)
    opener = gzip.open if path.suffix == ".gz" else open
    line = 1
    try:
        with opener(path, "rt", newline="", encoding="utf-8-sig") as file:
            for line, row in enumerate(csv.DictReader(file), 2):  # noqa: B007
                unit, time = row.pop("unit"), _seconds(row.pop("time"))
                row.pop("block", None)
                readings = {name: float(cell) for name, cell in row.items() if cell}
                lives[unit].append((time, {k: v for k, v in readings.items() if math.isfinite(v)}))
    except KeyError as error:
        raise SimulatorError(f"{path} has no column {error}") from None
    except (OSError, EOFError, zlib.error) as error:
        raise SimulatorError(f"cannot read {path}: {error}") from None
    except (ValueError, TypeError, csv.Error) as error:
        raise SimulatorError(f"{path}, line {line}: {error}") from None
    if not lives:
        raise SimulatorError(f"{path} has no rows below its header")
    for life in lives.values():
        life.sort(key=lambda row: row[0])
        start = life[0][0]
        life[:] = [(time - start, readings) for time, readings in life]
    return dict(lives)


def _seconds(cell: str) -> float:
    try:
        time = float(cell)
    except ValueError:
        moment = datetime.fromisoformat(cell)
        return moment.replace(tzinfo=moment.tzinfo or UTC).timestamp()
    if not math.isfinite(time):
        raise ValueError(f"{cell!r} is not a time")
    while time >= 1e11:  # Unix milli-, micro- or nanoseconds
        time /= 1000
    return time


class Playback:
    """Plays one unit's life. A switch starts the life of the unit that it names."""

    def __init__(self, lives: dict[str, Record], unit: str) -> None:
        if unit not in lives:
            raise SimulatorError(f"no life is recorded for {unit!r}; try {next(iter(lives))!r}")
        self._lives, self._unit = lives, unit
        self._row = 0
        self._started = self.time = 0.0
        self.switches = 0

    def switch(self, block: str, unit: str) -> bool:
        if unit != self._unit:
            self._unit, self._row, self._started = unit, 0, self.time
            self.switches += 1
        return True

    def switch_time(self, block: str) -> float | None:
        return 0.0

    def next_time(self) -> float | None:
        life = self._lives.get(self._unit, [])
        return self._started + life[self._row][0] if self._row < len(life) else None

    def step(self) -> Readings:
        age, readings = self._lives[self._unit][self._row]
        self._row, self.time = self._row + 1, self._started + age
        return {self._unit: readings}
