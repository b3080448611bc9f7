"""The daemon's status, laid out for a terminal. An older daemon's lacks some keys."""

import math
from typing import Any

from rich.console import Group
from rich.table import Table
from rich.text import Text

from survd.cli.common import ABSENT, duration, printable, table

Document = dict[str, Any]

_GAUGE_CELLS = 6
_ZONE_STYLES = {"normal": "green", "dangerous": "yellow", "failed": "bold red"}
_ACTION_STYLES = {
    "none": "dim",
    "waiting": "dim",
    "switch": "",
    "stopped": "dim",
    "paused": "bold yellow",
    "held": "bold red",
    "switching": "bold yellow",
    "stale": "bold red",
    "no_reserve": "bold red",
    "unconfirmed": "bold red",
    "inhibited": "bold red",
}
# By alarm: its label, and the action whose sentence already says as much.
_ALARM_LABELS = {
    "trip": ("TRIP", None),
    "unguarded": ("UNGUARDED", None),
    "inhibited": ("INHIBITED", "inhibited"),
    "reserve_lost": ("RESERVE LOST", "no_reserve"),
}
_FIT_STATES = ("in_service", "proving", "ready", "claimed")
_NO_TROUBLE = ("stopped", "inhibited")  # causes for which readings are meant not to count
_HOUR = 3600


def status_view(status: Document, *, every_unit: bool = False) -> Group:
    units = _units(status, every_unit)
    view = Group(*_headlines(status), "", _blocks(status), "", _parameters(status))
    return Group(view, "", units) if units.rows else view


def _samples(samples: Document) -> str:
    causes = dict(samples["rejected_by_cause"])
    at_rest = sum(causes.pop(cause, 0) for cause in _NO_TROUBLE)
    listed = ", ".join(f"{count:,} {cause}" for cause, count in causes.items())
    return (
        f"{samples['accepted']:,} accepted, "
        + (f"{at_rest:,} at rest, " if at_rest else "")
        + f"{samples['rejected'] - at_rest:,} rejected"
        + (f" ({listed})" if listed else "")
    )


def _headlines(status: Document) -> list[Text]:
    lines = [
        Text.assemble(
            (f"{status['plant']}: P(V) = {status['p']:.3g}", "bold"),
            f"   {status['mode']} mode   samples: {_samples(status['samples'])}",
        )
    ]
    if not status["connected"]:
        lines.append(Text("NO LINK TO THE BROKER: nothing is heard or switched", "bold red"))
    if status["role"] == "standby":
        leader = printable(status["leader"] or "NO NODE")
        lines.append(
            Text(f"This node stands by; {leader} leads", "" if status["leader"] else "bold red")
        )
    if status["paused"]:
        lines.append(Text("PAUSED: no block is switched until `survd resume`", "bold yellow"))
    lines += [Text(printable(alarm["text"]), "yellow") for alarm in status["alarms"]]
    for name, block in status["blocks"].items():
        if settings := ", ".join(f"{key} = {block[key]}" for key in block["tuned"]):
            lines.append(Text(f"{name}: an operator has set {settings}, over the plant file's"))
    return lines


def _blocks(status: Document) -> Table:
    rows = table(
        *("block", "in service", "zone", "u", "age", "Ta", "reserves", "next"),
        right=("u", "age", "Ta", "reserves"),
    )
    for column in rows.columns[:-1]:
        column.no_wrap, column.max_width = True, 24
    for name, block in status["blocks"].items():
        rows.add_row(
            name,
            block["active"],
            Text(block["zone"] or ABSENT, _ZONE_STYLES.get(block["zone"], "")),
            str(block["u"]),
            duration(block["age"]),
            duration(block["ta"]),
            str(block["reserves"]),
            _outlook(block),
        )
    return rows


def _outlook(block: Document) -> Text:
    action, alarms = block["next"]["action"], block["alarms"]
    labels = [
        Text(label, "bold red")
        for kind, (label, said_by) in _ALARM_LABELS.items()
        if kind in alarms and action != said_by
    ]
    # Such a block may be called stopped, which is then nothing to rest on.
    in_doubt = "trip" in alarms or "unguarded" in alarms
    style = "bold red" if in_doubt else _ACTION_STYLES.get(action, "")
    parts = [*labels, Text(printable(block["next"]["text"]), style)]
    if (left := block.get("rotation_in")) is not None and action != "switching":
        parts.append(Text(f"rotates after {_hours(left)}" if left else "rotation is due", "dim"))
    return Text("; ").join(parts)


def _units(status: Document, every_unit: bool) -> Table:
    rows = table("block", "unit", "state", "runs", "hours", "trouble", right=("hours",))
    for column in rows.columns[:-1]:
        column.max_width = 24
    for name, block in status["blocks"].items():
        running = block.get("running")
        for unit, state in block["units"].items():
            if every_unit or _is_notable(block, unit):
                rows.add_row(
                    name,
                    unit,
                    Text(state.replace("_", " "), "" if state in _FIT_STATES else "yellow"),
                    ABSENT if running is None else "yes" if unit in running else "no",
                    _hours(block.get("unit_ages", {}).get(unit)),
                    Text(printable(block.get("unit_troubles", {}).get(unit, ""))),
                )
    return rows


def _is_notable(block: Document, unit: str) -> bool:
    match block["units"][unit]:
        case "in_service" | "claimed":
            return False
        case "ready":
            return unit in block.get("running", ())
        case "taken":
            return "reserve_lost" in block["alarms"]
    return True


def _hours(seconds: float | None) -> str:
    """Running time, in the hours by which equipment is serviced."""
    if seconds is None or seconds < 48 * _HOUR:
        return duration(seconds)
    return f"{seconds / _HOUR:,.0f} h"


def _parameters(status: Document) -> Table:
    entries = (each for block in status["blocks"].values() for each in block["parameters"].values())
    corrects = any(entry.get("corrected_to") for entry in entries)
    figures = ("mean", *["as read"] * corrects, "σ", "shift", "low", "high")
    rows = table("block", "parameter", *figures, "", "way to limit", right=figures)
    for name, block in status["blocks"].items():
        for key, parameter in block["parameters"].items():
            mean, low, high = parameter["mean"], parameter["b_low"], parameter["b_high"]
            shift = None if mean is None else parameter["shifted_mean"] - mean
            point = parameter.get("corrected_to")
            rows.add_row(
                name,
                f"{key} at {_point(point)}" if point else key,
                _figure(mean, 5),
                *[_figure(parameter["raw_mean"] if point else None, 5)] * corrects,
                _figure(parameter["sigma"], 3),
                ("+" if shift > 0 else "") + _figure(shift, 2) if shift else ABSENT,
                *(ABSENT if limit is None else f"{limit:.6g}" for limit in (low, high)),
                parameter["unit"],
                _gauge(parameter, _ZONE_STYLES.get(block["zone"], "")),
            )
    return rows


def _point(point: dict[str, float | None]) -> str:
    return ", ".join(f"{key} {ABSENT if x is None else f'{x:.4g}'}" for key, x in point.items())


def _figure(value: float | None, digits: int) -> str:
    if value is None:
        return ABSENT
    if not 1e-4 <= abs(value) < 1e9:
        return f"{value:.{digits}g}"
    return f"{value:.{max(0, digits - 1 - math.floor(math.log10(abs(value))))}f}"


def _gauge(parameter: Document, style: str) -> Text:
    mean, nominal = parameter["mean"], parameter["nominal"]
    if parameter.get("note"):
        return Text("not judged", "dim")
    if mean is None or nominal is None or not parameter["fresh"]:
        return Text("no telemetry", "dim")
    limit = parameter["b_high" if mean >= nominal else "b_low"]
    share = 0 if limit is None else min((mean - nominal) / (limit - nominal), 9.99)
    filled = min(_GAUGE_CELLS, round(_GAUGE_CELLS * share))
    return Text.assemble(
        ("█" * filled, style), ("·" * (_GAUGE_CELLS - filled), "dim"), f" {share:4.0%}"
    )
