"""One block: its parameters against their levels, its forecast, and the method's terms."""

from grafana_foundation_sdk.models.dashboard import Dashboard

from . import frame, panels, styles, units
from .influxql import events, latest, matching, over_time

_BLOCK, _PARAMETER = matching("plant", "block"), matching("plant", "block", "parameter")
_LEVELS = {"c": ("danger", "yellow"), "d": ("replace", "orange"), "b": ("limit", "red")}


def dashboard() -> Dashboard:
    made = (
        frame.board("block")
        .with_variable(frame.variable("survd_block", "block", "plant"))
        .with_variable(
            frame.any_of(frame.variable("survd_parameter", "parameter", "plant", "block"))
        )
    )
    content = [
        _now(),
        units.table((24, 6), {}),
        _parameter(),
        *_forecast(),
        *_terms(),
        units.states((12, 7)),
        units.hours((12, 7)),
        panels.event_rows("Events", (24, 8), events(_BLOCK)),
    ]
    return frame.finish(frame.with_switches(made, _BLOCK), content)


def _now() -> panels.AnyPanel:
    columns: dict[str, tuple[str, styles.Style]] = {
        "In service": ('"unit"', {}),
        "Zone": ('"w"', styles.ZONE),
        "Next": ('"action"', styles.NEXT),
        "Trip": ('"trip"', styles.FLAG),
        "Unguarded": ('"unguarded"', styles.FLAG),
        "Switch in": ('"due_in"', styles.DURATION),
        "Fit reserves": ('"reserves"', styles.RESERVES),
        "Service age": ('"age"', styles.DURATION),
    }
    query = latest("survd_block", {name: field for name, (field, _) in columns.items()}, _BLOCK)
    return panels.figures(
        "Now", (24, 4), query, {name: look for name, (_, look) in columns.items()}
    )


def _parameter() -> panels.AnyPanel:
    readings = {
        "mean": 'mean("mean")',
        "mean + σ": 'mean("mean") + mean("sigma")',
        "mean − σ": 'mean("mean") - mean("sigma")',
        "shifted mean": 'mean("shifted_mean")',
    }
    # A query of its own, as only a parameter that is corrected for load has one.
    as_read = over_time("survd_parameter", {"as read": 'mean("raw_mean")'}, _PARAMETER)
    queries = [over_time("survd_parameter", readings, _PARAMETER), as_read]
    looks = {"mean": styles.coloured("blue"), "shifted mean": styles.coloured("purple")}
    looks |= styles.band("blue", "mean + σ", "mean − σ") | {"as read": styles.coloured("text")}
    # A query for each side, so that a side with no limit has no place in the legend.
    for side in ("high", "low"):
        names = {level: f"{level} {side} ({meaning})" for level, (meaning, _) in _LEVELS.items()}
        levels = {name: f'last("{level}_{side}")' for level, name in names.items()}
        queries.append(over_time("survd_parameter", levels, _PARAMETER))
        looks |= {names[level]: styles.dashed(colour) for level, (_, colour) in _LEVELS.items()}
    made = panels.lines("$parameter", (24, 10), *queries, looks=looks)
    return made.axis_label("in the parameter's own unit").repeat("parameter").max_per_row(2)


def _forecast() -> list[panels.AnyPanel]:
    ages = {
        "service age": 'last("age")',
        "Tp": 'last("tp")',
        "Ta": 'last("ta")',
        "Ta, late end": 'last("ta_high")',
        "Ta, early end": 'last("ta_low")',
    }
    looks = {
        "service age": styles.coloured("text"),
        "Tp": styles.dashed("orange"),
        "Ta": styles.coloured("blue"),
    }
    looks |= styles.band("blue", "Ta, late end", "Ta, early end")
    forecast = panels.lines(
        "Ta with its 90% interval, and Tp",
        (16, 9),
        over_time("survd_block", ages, _BLOCK),
        looks=looks,
    )
    forecast.unit("s").description(
        "The switch comes when the service age meets Tp, if no other rule is met first."
    )
    risks = over_time("survd_block", {"now": 'max("p")', "ahead": 'max("risk")'}, _BLOCK)
    return [forecast, panels.probabilities("Block failure", (8, 9), risks)]


def _terms() -> list[panels.AnyPanel]:
    w, u = (over_time("survd_block", {term: f'last("{term}")'}, _BLOCK) for term in "wu")
    mu = over_time("survd_parameter", {"μ": 'mean("mu")'}, _PARAMETER, "parameter")
    return [
        panels.states("Zone, w", (8, 6), w, styles.ZONES),
        panels.steps("Proximity to trouble, u", (8, 6), u).axis_soft_max(6),
        panels.lines("Membership, μ", (8, 6), mu).min(0.5).max(1),
    ]
