"""A picture of what each d and kp would have cost."""

from pathlib import Path

import matplotlib as mpl
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator, PercentFormatter

from survd.plots.style import IN_TIME, LATE, MUTED, STYLE, save
from survd.study.tune import Tuning

_MOST_BLOCKS = 6


def plot_tuning(path: Path, plant: str, tunings: dict[str, Tuning]) -> None:
    shown = list(tunings.items())[:_MOST_BLOCKS]
    with mpl.rc_context(STYLE):
        figure = Figure(figsize=(14, 0.8 + 4.2 * len(shown)), layout="constrained")
        for (name, tuning), row in zip(
            shown, figure.subplots(len(shown), 3, squeeze=False), strict=True
        ):
            _against_life_used(row[0], tuning, "late")
            _against_life_used(row[1], tuning, "cost")
            _costs(row[2], tuning)
            row[0].set(title=f"{name}: late, of {tuning.failed} that failed", ylabel="late")
            row[0].yaxis.set_major_formatter(PercentFormatter(1))
            row[1].set(title="Cost", ylabel="cost (1: switched at the very end)")
        figure.legend(*row[0].get_legend_handles_labels(), loc="outside lower center", ncols=4)
        figure.suptitle(f"Tuning of {plant}", fontweight="bold")
        save(figure, path)


def _against_life_used(axes: Axes, tuning: Tuning, figure: str) -> None:
    settings = [setting for row in tuning.grid for setting in row]
    best, current = tuning.recommended, tuning.current
    scale = tuning.failed if figure == "late" else 1
    counted = [getattr(setting, figure) / scale for setting in settings]
    used = [setting.life_used for setting in settings]
    axes.plot(used, counted, ".", color=MUTED, label="each d and kp, as counted")
    front = tuning.front()
    expected = [getattr(setting, f"expected_{figure}") for setting in front]
    axes.plot([s.life_used for s in front], expected, color=IN_TIME, label="expected on new lives")
    marks = ((current, "s", "black", "current"), (best, "*", LATE, "recommended"))
    heights = [getattr(setting, f"expected_{figure}") for setting, *_ in marks]
    for (setting, marker, colour, label), height in zip(marks, heights, strict=True):
        size = 15 if marker == "*" else 7
        axes.plot(setting.life_used, height, marker, color=colour, ms=size, label=label)
    left = max(min(best.life_used - 0.12, current.life_used - 0.03), 0)
    if figure == "late":
        top = max(0.1, 1.5 * max(heights))
        axes.set(ylim=(-0.03 * top, top))
    else:
        axes.set(ylim=(1, 1.2 * max(heights)))
    axes.set(xlim=(left, min(max(used) + 0.02, 1)), xlabel="life used")
    axes.xaxis.set_major_locator(MaxNLocator(7, steps=[1, 2, 5, 10]))
    axes.xaxis.set_major_formatter(PercentFormatter(1, decimals=0))


def _costs(axes: Axes, tuning: Tuning) -> None:
    best, grid = tuning.recommended, tuning.grid
    costs = np.array([[setting.expected_cost for setting in row] for row in grid])
    image = axes.imshow(
        costs, origin="lower", aspect="auto", cmap="viridis_r", vmax=1.25 * best.expected_cost
    )
    kps, ds = [setting.kp for setting in grid[0]], [row[0].d for row in grid]
    axes.plot(kps.index(best.kp), ds.index(best.d), "*", color=LATE, ms=15)
    axes.set_xticks(range(len(kps)), [f"{kp:.2f}" for kp in kps], rotation=90, fontsize=8)
    axes.set_yticks(range(len(ds)), [str(d) if len(ds) > 1 else "any" for d in ds], fontsize=8)
    axes.set(title="Expected cost", xlabel="kp", ylabel="d")
    axes.grid(visible=False)
    axes.figure.colorbar(image, extend="max")
