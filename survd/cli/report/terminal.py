"""A report on the terminal."""

from survd.cli.common import console, printable, table
from survd.cli.report.sections import Sections


def show(report: Sections) -> None:
    screen = console()
    screen.print(printable(report.plant), style="bold")
    screen.print(report.subtitle)
    if report.warning:
        screen.print(report.warning, style="bold red")
    for part, sections in report.parts.items():
        screen.print(f"\n{part.upper()}", style="bold")
        for section in sections:
            screen.print(f"\n{section.title}", style="bold")
            if section.lead:
                screen.print(section.lead)
            rows = table(*section.headings)
            for row in section.rows:
                rows.add_row(*map(printable, row.cells), style="red" if row.urgent else None)
            if section.rows:
                screen.print(rows)
            if section.left_out:
                screen.print(f"--json has {section.left_out:,} more.")
