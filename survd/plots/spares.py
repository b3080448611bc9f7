"""A picture of what more spares buy."""

from pathlib import Path

import matplotlib as mpl
from matplotlib.figure import Figure
from matplotlib.ticker import StrMethodFormatter

from survd.plots.style import STYLE, save, use_log_scale
from survd.reliability.spares.optimise import Provision

_COLOUR, _CHOSEN = "#0072b2", "#d55e00"


def plot_provision(path: Path, found: Provision) -> None:
    # Far beyond the choice, the points only flatten the part of the curve that matters.
    beyond = [option for option in found.frontier if option.cost > found.cost]
    shown = [o for o in found.frontier if o.cost <= 1.6 * found.cost or o in beyond[:3]]
    with mpl.rc_context(STYLE):
        figure = Figure(figsize=(9, 5), layout="constrained")
        axes = figure.subplots()
        costs, risks = [option.cost for option in shown], [option.risk for option in shown]
        label = "the best stocks" if found.optimality == "proved" else "the best stocks tried"
        axes.step(costs, risks, "o-", where="post", color=_COLOUR, markersize=3, lw=1, label=label)
        axes.plot(found.cost, found.risk, "o", color=_CHOSEN, markersize=9, label="the choice")
        if found.target:
            axes.axhline(found.target, color="black", linestyle="--", linewidth=1, label="target")
        else:
            axes.axvline(
                found.budget or 0, color="black", linestyle="--", linewidth=1, label="budget"
            )
        if found.risk:
            use_log_scale(axes)
        axes.set(xlabel="cost", ylabel=found.symbol)
        axes.xaxis.set_major_formatter(StrMethodFormatter("{x:,.12g}"))
        axes.legend()
        figure.suptitle(f"{found.name}: cost against risk", fontweight="bold")
        save(figure, path)
