import time
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from survd.cli.common import AsJson, PlantPath, check_output, parse_option, print_json
from survd.cli.history.common import warn
from survd.errors import InputError, SurvdError
from survd.plant.quantities import parse_positive_duration

if TYPE_CHECKING:
    from survd.plant.schema import Plant

_FURTHEST = 100 * 365 * 86400


def report(
    plant_path: PlantPath,
    since: Annotated[
        str, typer.Option(metavar="T", help="How far to look back, or from which date.")
    ] = "7d",
    ahead: Annotated[str, typer.Option(metavar="T", help="How far to plan.")] = "30d",
    output: Annotated[Path | None, typer.Option(help="Also write it as one HTML page.")] = None,
    as_json: AsJson = False,
) -> None:
    """Say what has happened, and what to plan for. The daemon may be stopped.

    Example: survd report plant.toml --since 7d --ahead 90d --output week.html
    """
    from survd.cli.report import page, terminal
    from survd.cli.report.sections import Sections
    from survd.cli.report.sources import gather
    from survd.cli.state_folder import load_with_state, recorded_lives
    from survd.study.report.findings import Findings

    check_output("--output", output, plant_path)
    if output and output.suffix.lower() not in (".html", ".htm", ""):
        raise InputError(f"--output: the report is a web page; call it {output.stem}.html")
    if (horizon := parse_option("--ahead", ahead, parse_positive_duration)) > _FURTHEST:
        raise InputError("--ahead: that is over 100 years; write it as in 90d")
    file = load_with_state(plant_path)
    _start(since, file.plant, time.time())  # a typing error should not wait for the daemon
    sources = gather(file)
    start = min(_start(since, file.plant, sources.time), sources.time)
    try:
        lives = recorded_lives(file)
    except SurvdError as error:
        warn(f"{error}. The report does without the recorded lives")
        lives = []
    findings = Findings.of(
        file.plant, sources.status, sources.events, lives, (start, sources.time), horizon
    )
    sections = Sections(findings, file.plant.timezone, is_live=sources.is_live)
    if output:
        page.write(output, sections)
    if as_json:
        return print_json(findings.document() | {"live": sources.is_live})
    terminal.show(sections)
    return print(f"\nWrote {output}.") if output else None


def _start(written: str, plant: "Plant", end: float) -> float:
    from survd.files.tables import Dialect
    from survd.files.tables.time_column import read_moment
    from survd.text.dates import to_datetime

    with suppress(ValueError):
        return max(end - parse_positive_duration(written), 0)
    if not any(to_datetime(written, order) for order in ("ymd", "dmy", "mdy")):
        raise InputError(f"--since: {written!r} is no duration or date; write 7d, or 2026-01-31")
    dialect = Dialect(timezone=plant.timezone)
    start = parse_option("--since", written, lambda text: read_moment(text, None, dialect))
    if start > time.time():
        raise InputError(f"--since: {written!r} is yet to come")
    return max(start, 0)
