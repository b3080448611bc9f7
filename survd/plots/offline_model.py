"""A picture of the offline model: P(V) for each d."""

from pathlib import Path

import matplotlib as mpl
import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import StrMethodFormatter

from survd.method.offline_model import Curve
from survd.plots.style import STYLE, save


def plot_curves(path: Path, title: str, curves: dict[str, Curve]) -> None:
    with mpl.rc_context(STYLE | {"text.parse_math": True}):
        figure = Figure(figsize=(12, 4.7), layout="constrained")
        linear, logarithmic = figure.subplots(1, 2)
        for axes in (linear, logarithmic):
            for number, (label, curve) in enumerate(curves.items()):
                # Curves coincide until their first replacement, so each has its own dashes.
                dashes = ("-", "--", "-.", ":")[number % 4]
                axes.plot(np.divide(curve.time, 3600), curve.p, dashes, label=f"d = {label}")
            axes.set(xlabel="operating time V (h)", ylabel="P(V)")
            axes.xaxis.set_major_formatter(StrMethodFormatter("{x:,.10g}"))
            axes.locator_params(axis="x", nbins=5)
        logarithmic.set(yscale="log", ylabel="P(V), logarithmic")
        figure.legend(*linear.get_legend_handles_labels(), loc="outside right center")
        figure.suptitle(title, fontweight="bold", parse_math=False)
        save(figure, path)
