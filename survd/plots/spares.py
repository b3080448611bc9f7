"""A picture of what more spares buy."""

from pathlib import Path

import matplotlib as mpl
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import StrMethodFormatter

from survd.plots.style import STYLE, save, use_log_scale
from survd.reliability.spares.optimise import Option, Provision

_COLOUR, _CHOSEN = "#0072b2", "#d55e00"
_DEARER, _MORE_SPARES, _RISK_SPAN = 1.6, 3, 1000  # how far from the choice the plot reaches
_MOST_NAMED = 4


def plot_provision(path: Path, found: Provision) -> None:
    shown = useful_range(found)
    with mpl.rc_context(STYLE):
        figure = Figure(figsize=(9, 5), layout="constrained")
        axes = figure.subplots()
        costs, risks = [option.cost for option in shown], [option.risk for option in shown]
        if found.optimality == "proved":
            axes.step(costs, risks, ".-", where="post", color=_COLOUR, label="the best stocks")
        else:  # steps would say that nothing lies between them
            axes.plot(costs, risks, ".:", color=_COLOUR, label="the best stocks tried")
        counts = [f"{n} {name}" for name, n in found.spares.items()]
        counts += [f"{n} in {name}" for name, n in found.reserves.items()]
        label = f"the choice: {', '.join(counts)}" if len(counts) <= _MOST_NAMED else "the choice"
        axes.plot(found.cost, found.risk, "o", color=_CHOSEN, markersize=9, label=label)
        _draw_goal(axes, found, max(costs))
        if found.risk:
            use_log_scale(axes)
        axes.set(xlabel="cost", ylabel=found.symbol)
        axes.xaxis.set_major_formatter(StrMethodFormatter("{x:,.12g}"))
        axes.legend()
        figure.suptitle(f"{found.name}: cost against risk", fontweight="bold")
        save(figure, path)


def useful_range(found: Provision) -> list[Option]:
    """Stocks far from the choice only flatten the part of the curve that matters."""

    def is_near(option: Option) -> bool:
        pairs = (option.spares, found.spares), (option.reserves, found.reserves)
        more = sum(max(n - chosen[name], 0) for own, chosen in pairs for name, n in own.items())
        is_cheap = option.cost <= _DEARER * found.cost or more <= _MORE_SPARES
        return is_cheap and option.risk >= found.risk / _RISK_SPAN

    shown = list(filter(is_near, found.frontier))
    # Of the stocks that are far too small, one is enough.
    hopeless = min(0.95 * shown[0].risk, _RISK_SPAN * found.risk or 1)
    return shown[max(sum(o.risk >= hopeless and o.cost < found.cost for o in shown) - 1, 0) :]


def _draw_goal(axes: Axes, found: Provision, dearest: float) -> None:
    """One that is far from every stock is only named."""
    target, budget = found.target or 0, found.budget or 0
    label = f"target {target:g}" if target else f"budget {budget:,.12g}"
    if target and found.risk / _RISK_SPAN <= target <= found.risk * _RISK_SPAN:
        axes.axhline(target, color="black", linestyle="--", linewidth=1, label=label)
    elif not target and budget <= _DEARER * dearest:
        axes.axvline(budget, color="black", linestyle="--", linewidth=1, label=label)
    else:
        axes.plot([], [], " ", label=f"{label}, off the plot")
