"""The HISTORY argument and its flags, which backtest, fit and tune share."""

import math
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from survd.cli.common import plural
from survd.cli.history.common import warn
from survd.cli.table_options import PANEL, TableOptions, option, pairs
from survd.errors import InputError

if TYPE_CHECKING:
    from survd.files.history import ReadOptions
    from survd.files.plant import PlantFile
    from survd.study.lives import Life

_INFLUX, RECORDED = "influx:", "recorded:"


@dataclass(frozen=True, kw_only=True)
class History(TableOptions):
    history: Annotated[
        list[str],
        typer.Argument(
            metavar="HISTORY",
            help="One or more of: recorded: for the daemon's own lives, CSV (also gzipped), .xlsx, "
            "influx:MEASUREMENT.",
        ),
    ]
    since: Annotated[str | None, option("TIME", "Only rows from this time on.")] = None
    until: Annotated[str | None, option("TIME", "Only rows before this time.")] = None
    replaced: Annotated[
        list[str] | None,
        option("TIME", "Begin a new life here, or at BLOCK=TIME or UNIT=TIME; repeatable."),
    ] = None
    raw: Annotated[
        bool,
        typer.Option(
            "--raw", help="Apply register, scale and offset to the values.", rich_help_panel=PANEL
        ),
    ] = False
    database: Annotated[
        str | None, option("NAME", "The InfluxDB database or bucket, if not the plant's.")
    ] = None

    @property
    def files(self) -> list[Path]:
        """The inputs, which no output may overwrite."""
        return [Path(source) for source in self.history if _is_file(source)]

    @property
    def name(self) -> str:
        return ", ".join(Path(source).name for source in self.history)

    def lives(self, file: "PlantFile") -> "list[Life]":
        """A life that is in several sources counts once."""
        if self.database and not any(
            s.startswith(_INFLUX) and not _is_file(s) for s in self.history
        ):
            raise InputError(f"--database goes with {_INFLUX}MEASUREMENT, not with a file")
        if self.header is not None and not self.files:
            raise InputError("--header names the columns of a file, and no file is given")
        lives: list[Life] = []
        for source in sorted(self.history, key=lambda source: source != RECORDED):
            earlier = set(map(_identity, lives))
            found = self._recorded(file) if _is_recorded(source) else self._read(file, source)
            new = [life for life in found if _identity(life) not in earlier]
            if twice := len(found) - len(new):
                warn(f"{source}: left out {plural(twice, 'life', 'lives')} that came before it too")
            lives += new
        if not lives:
            when = "that began in that period" if self.since or self.until else "with readings yet"
            raise InputError(f"{RECORDED} has no life {when}; see `survd lives`")
        return lives

    def _recorded(self, file: "PlantFile") -> "list[Life]":
        from survd.cli.state_folder import recorded_lives
        from survd.study.recorded import as_lives

        if self.history == [RECORDED] and (self.column or self.where or self.replaced or self.raw):
            raise InputError(
                f"--column, --where, --replaced and --raw are for files, not {RECORDED}"
            )
        since, until = self.period(file)
        lives = as_lives(file.plant, recorded_lives(file), warn)
        return [life for life in lives if since <= life.start < until]

    def period(self, file: "PlantFile") -> tuple[float, float]:
        """In which a recorded life must have begun, in Unix time."""
        from survd.files.history.split_lives import read_time_option

        options = self._options().for_plant(file.plant)
        since, until = (
            read_time_option(flag, text, None, options) if text else otherwise
            for flag, text, otherwise in (
                ("--since", self.since, -math.inf),
                ("--until", self.until, math.inf),
            )
        )
        return since, until

    def _read(self, file: "PlantFile", source: str) -> "list[Life]":
        if _is_file(source):
            from survd.files.history import read_history

            return read_history(Path(source), file.plant, self._options())
        from survd.services.influx.history import read_influx

        return read_influx(file, source.removeprefix(_INFLUX), self._options(), self.database)

    def _options(self) -> "ReadOptions":
        from survd.files.history import ReadOptions

        return ReadOptions(
            dialect=self.dialect(),
            columns=self.columns(),
            where=pairs("--where", self.where),
            since=self.since,
            until=self.until,
            replaced=self.replaced or (),
            raw=self.raw or None,
        )


def _is_recorded(source: str) -> bool:
    return source == RECORDED and not _is_file(source)


def _is_file(source: str) -> bool:
    return not (source == RECORDED or source.startswith(_INFLUX)) or Path(source[:255]).exists()


def _identity(life: "Life") -> tuple[str, int]:
    return life.block, life.fingerprint(sorted(life.values))
