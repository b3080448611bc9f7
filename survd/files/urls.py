"""A file of URLs, which are secrets."""

from pathlib import Path

from survd.files.reading import read_text


def read_urls(path: Path) -> dict[int, str]:
    """By line number. Comments, blank lines and quotes around a URL are left out."""
    lines = (line.strip().strip("'\"") for line in read_text(path).splitlines())
    return {n: line for n, line in enumerate(lines, 1) if line and not line.startswith("#")}
