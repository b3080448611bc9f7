"""What all plots share."""

from pathlib import Path

import matplotlib as mpl
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, NullFormatter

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


def use_log_scale(axes: Axes) -> None:
    """The usual labels are formulas, which are turned off so that names stay text."""
    axes.set_yscale("log")
    labels = FuncFormatter(lambda value, _: f"{value:.3g}")
    low, high = axes.get_ylim()
    axes.yaxis.set_major_formatter(labels)
    axes.yaxis.set_minor_formatter(labels if high < 12 * low else NullFormatter())
