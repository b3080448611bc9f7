"""The HISTORY argument and its flags, which backtest, fit and tune share."""

from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from survd.cli.table_options import PANEL, TableOptions, option, pairs
from survd.errors import InputError

if TYPE_CHECKING:
    from survd.files.plant import PlantFile
    from survd.study.lives import Life

_INFLUX = "influx:"


@dataclass(frozen=True, kw_only=True)
class History(TableOptions):
    history: Annotated[
        str,
        typer.Argument(
            metavar="HISTORY",
            help="Recorded lives: CSV (also gzipped), .xlsx, or influx:MEASUREMENT.",
        ),
    ]
    since: Annotated[str | None, option("TIME", "Only rows from this time on.")] = None
    until: Annotated[str | None, option("TIME", "Only rows before this time.")] = None
    replaced: Annotated[
        list[str] | None, option("TIME", "Begin a new life here, or at BLOCK=TIME; repeatable.")
    ] = None
    raw: Annotated[
        bool,
        typer.Option("--raw", help="Apply scale and offset to the values.", rich_help_panel=PANEL),
    ] = False
    database: Annotated[
        str | None, option("NAME", "The InfluxDB database or bucket, if not the plant's.")
    ] = None

    @property
    def files(self) -> list[Path]:
        """The inputs, which no output may overwrite."""
        return [] if self._is_influx else [Path(self.history)]

    @property
    def _is_influx(self) -> bool:
        return self.history.startswith(_INFLUX) and not Path(self.history[:255]).exists()

    def lives(self, file: "PlantFile") -> "list[Life]":
        from survd.files.history import ReadOptions, read_history

        options = ReadOptions(
            dialect=self.dialect(),
            columns=self.columns(),
            where=pairs("--where", self.where),
            since=self.since,
            until=self.until,
            replaced=self.replaced or (),
            raw=self.raw or None,
        )
        if self._is_influx:
            from survd.services.influx.history import read_influx

            return read_influx(file, self.history.removeprefix(_INFLUX), options, self.database)
        if self.database:
            raise InputError(f"--database goes with {_INFLUX}MEASUREMENT, not with a file")
        return read_history(Path(self.history), file.plant, options)
