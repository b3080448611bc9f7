"""A report as one HTML page, which has no script and loads nothing."""

from importlib import resources
from pathlib import Path

import jinja2

from survd.cli.report.sections import Sections
from survd.files.writing import replace_file
from survd.version import __version__


def write(path: Path, report: Sections) -> None:
    environment = jinja2.Environment(
        autoescape=True, undefined=jinja2.StrictUndefined, trim_blocks=True, lstrip_blocks=True
    )
    environment.filters["place"] = lambda share: f"{100 * min(max(share, 0), 1):.1f}%"
    template = resources.files(__package__).joinpath("page.html").read_text(encoding="utf-8")
    page = environment.from_string(template).render(report=report, version=__version__)
    replace_file(path, page.encode(errors="replace"))
