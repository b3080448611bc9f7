"""The flags and the progress line of the commands that solve a reliability model."""

import sys
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from typing import TYPE_CHECKING, Annotated, cast

import typer

from survd.cli.common import console, parse_option, printable
from survd.cli.option_groups import OptionGroup
from survd.plant.quantities import parse_positive_duration

if TYPE_CHECKING:
    from survd.reliability.model.design import Model
    from survd.reliability.results import Method, Settings
    from survd.services.processes import Pool

_SIMULATION = "Simulation"
_MOST_WARNINGS = 10
_SECONDS_BETWEEN_LINES = 5


@dataclass
class Solving(OptionGroup):
    top: Annotated[str | None, typer.Option(help="The gate to solve, in place of the file's.")] = (
        None
    )
    mission: Annotated[str | None, typer.Option(help="The mission time, such as 8760h.")] = None
    method: Annotated[
        str,
        typer.Option(help="exact, simulation, or plain monte-carlo; auto is exact if it can be."),
    ] = "auto"
    memory: Annotated[
        int, typer.Option(metavar="MB", help="The most that a decision diagram may take.")
    ] = 1000
    relative_error: Annotated[
        float,
        typer.Option(
            help="Stop when half of the interval is this share of the estimate.",
            rich_help_panel=_SIMULATION,
        ),
    ] = 0.02
    confidence: Annotated[
        float, typer.Option(help="Of the interval.", rich_help_panel=_SIMULATION)
    ] = 0.95
    time_limit: Annotated[
        str | None,
        typer.Option(
            help="Stop after this long. Default: 60s for analyze, 90s for spares.",
            rich_help_panel=_SIMULATION,
        ),
    ] = None
    seed: Annotated[
        int,
        typer.Option(
            help="The same seed gives the same result, unless the time limit stops it.",
            rich_help_panel=_SIMULATION,
        ),
    ] = 0
    processes: Annotated[
        int | None,
        typer.Option(
            min=1, metavar="N", help="Default: one for each core.", rich_help_panel=_SIMULATION
        ),
    ] = None

    def settings(self, default_limit: str) -> "Settings":
        from survd.reliability.results import Settings

        limit = parse_option(
            "--time-limit", self.time_limit or default_limit, parse_positive_duration
        )
        return Settings(
            cast("Method", self.method),
            self.relative_error,
            self.confidence,
            self.seed,
            limit,
            memory=self.memory * 1e6,
        )

    def mission_for(self, model: "Model") -> float:
        if self.mission is None:
            return model.mission
        return parse_option("--mission", self.mission, parse_positive_duration)

    @contextmanager
    def pool(self) -> Iterator["Pool"]:
        """Progress is one line that redraws on a terminal, and a line now and then elsewhere."""
        from time import monotonic

        from rich.text import Text

        from survd.services.processes import Pool, cores

        errors, shown = console(stderr=True), monotonic()

        def show(progress: str) -> None:
            nonlocal shown
            status.update(Text(progress))
            if not errors.is_terminal and monotonic() > shown + _SECONDS_BETWEEN_LINES:
                print(progress, file=sys.stderr)
                shown = monotonic()

        with errors.status("solving") as status, Pool(self.processes or cores(), show) as pool:
            yield pool


def warn_of(models: Sequence["Model"]) -> None:
    for model in models:
        for warning in model.warnings[:_MOST_WARNINGS]:
            print(f"warning: {printable(model.name)}: {warning}", file=sys.stderr)
        if (more := len(model.warnings) - _MOST_WARNINGS) > 0:
            print(f"warning: {printable(model.name)}: and {more:,} more", file=sys.stderr)
