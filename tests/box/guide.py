"""The commands that the manual gives."""

import re

from tests.support import ROOT


def commands(page, heading, checkout=ROOT):
    """The first shell block under the heading that begins so."""
    (path,) = (checkout / "docs").rglob(page)  # releases keep their pages in different folders
    text = path.read_text()
    return re.search(rf"^#+ {re.escape(heading)}.*?```sh\n(.*?)```", text, re.DOTALL | re.M)[1]


def install_step(number, checkout=ROOT):
    return commands("install.md", f"{number}. ", checkout)
