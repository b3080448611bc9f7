"""What all plots share."""

from pathlib import Path

import matplotlib as mpl
from matplotlib.figure import Figure

from survd.files.writing import writing

STYLE = mpl.RcParams(
    {
        "text.parse_math": False,  # names are text, even with a $ in them
        "axes.spines.top": False,
        "axes.spines.right": False,
        "axes.grid": True,
        "axes.axisbelow": True,
        "grid.alpha": 0.25,
        "legend.frameon": False,
    }
)
IN_TIME, LATE, MUTED = "#0072b2", "#d55e00", "#9aa5b1"


def save(figure: Figure, path: Path) -> None:
    with writing(path):
        figure.savefig(path, dpi=110)
