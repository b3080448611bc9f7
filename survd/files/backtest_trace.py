"""Write a backtest's forecasts as CSV."""

from pathlib import Path

from survd.arrays import known
from survd.files.writing import csv_rows, inert
from survd.study.backtest import Backtest
from survd.study.replay import TRACE_COLUMNS


def write_trace(path: Path, backtest: Backtest) -> None:
    with csv_rows(path) as write:
        write([["block", "unit", *TRACE_COLUMNS]])
        for outcome in backtest.outcomes:
            names = inert(outcome.life.block), inert(outcome.life.unit)
            write([*names, *map(known, row)] for row in outcome.trace.round(6).tolist())
