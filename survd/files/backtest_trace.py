"""Write a backtest's forecasts as CSV."""

import csv
from pathlib import Path

from survd.arrays import known
from survd.files.writing import writing
from survd.study.backtest import Backtest
from survd.study.replay import TRACE_COLUMNS


def write_trace(path: Path, backtest: Backtest) -> None:
    with writing(path), path.open("w", newline="", encoding="utf-8") as file:
        lines = csv.writer(file)
        lines.writerow(["block", "unit", *TRACE_COLUMNS])
        for outcome in backtest.outcomes:
            names = _inert(outcome.life.block), _inert(outcome.life.unit)
            lines.writerows([*names, *map(known, row)] for row in outcome.trace.round(6).tolist())


def _inert(text: str) -> str:
    """A spreadsheet would run a cell that starts like a formula."""
    return f"'{text}" if text.startswith(("=", "+", "-", "@", "\t", "\r")) else text
