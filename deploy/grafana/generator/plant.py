"""The plant at a glance: what goes next, how likely a failure is, and what is in reserve."""

from grafana_foundation_sdk.models.dashboard import Dashboard

from . import frame, panels, styles, units
from .influxql import events, latest, matching, over_time

_PLANT, _BLOCKS = matching("plant"), matching("plant", "block")
_BLOCK_VIEW = frame.address("block") + "&var-block=${__value.text:percentencode}"
_LINKED: styles.Style = {"links": [{"title": "Open this block", "url": _BLOCK_VIEW}]}
_DUE = "Switch in"
_FLAGS = ("trip", "unguarded", "inhibited", "unconfirmed", "stale")


def dashboard() -> Dashboard:
    made = frame.board("plant")
    made.with_variable(
        frame.any_of(frame.variable("survd_block", "block", "plant")).all_value(".*")
    )
    return frame.finish(frame.with_switches(made, _BLOCKS), [*_now(), *_over_time()])


def _now() -> list[panels.AnyPanel]:
    next_action = {_DUE: '"due_in"', "Fit reserves": '"reserves"', "Next": '"action"'}
    looks = {
        "block": _LINKED,
        _DUE: styles.DURATION,
        "Fit reserves": styles.RESERVES,
        "Next": styles.NEXT,
    }
    soonest_first = panels.having(_DUE), panels.sorted_by(_DUE)

    goes_next = panels.figures(
        "Goes next", (16, 4), latest("survd_block", next_action, _PLANT, "block"), looks
    )
    columns = next_action | {"Zone": '"w"', "Unit": '"unit"', "Limit in": '"ta" - "age"'}
    time_left = panels.present_rows(
        "Blocks by time left",
        (12, 9),
        latest("survd_block", columns, _BLOCKS, "block"),
        looks | {"Zone": styles.ZONE, "Limit in": styles.DURATION},
    ).description("Only the blocks that have a switch in sight.")
    for step in soonest_first:
        goes_next.with_transformation(step)
        time_left.with_transformation(step)

    risks = {"Now": '"p"', "Ahead": '"risk"'}
    failure = panels.figures(
        "Plant failure",
        (8, 4),
        latest("survd_plant", risks, _PLANT),
        dict.fromkeys(risks, styles.PROBABILITY),
    ).description("P(V) now, and the risk of a failure within the plant file's horizon.")

    flags = {flag.capitalize(): f'"{flag}"' for flag in _FLAGS}
    reserves = panels.present_rows(
        "Reserves and alarms",
        (12, 9),
        latest(
            "survd_block", {"Fit reserves": '"reserves"', "Zone": '"w"', **flags}, _BLOCKS, "block"
        ),
        {"block": _LINKED, "Fit reserves": styles.RESERVES, "Zone": styles.ZONE}
        | dict.fromkeys(flags, styles.FLAG),
    )
    return [
        goes_next,
        failure,
        time_left,
        reserves.with_transformation(panels.sorted_by("Fit reserves")),
        units.table((24, 9), {"block": _LINKED}),
    ]


def _over_time() -> list[panels.AnyPanel]:
    risks = over_time("survd_plant", {"P(V)": 'max("p")', "Risk ahead": 'max("risk")'}, _PLANT)
    zones = over_time("survd_block", {"Zone": 'last("w")'}, _BLOCKS, "block")
    reserves = over_time("survd_block", {"Reserves": 'min("reserves")'}, _BLOCKS, "block")
    counts = {"0": ("none", "red")} | {str(n): (str(n), "green") for n in range(1, 4)}
    return [
        panels.probabilities("P(V) and the risk ahead", (24, 8), risks),
        panels.states("Zones", (12, 9), zones, styles.ZONES),
        panels.states("Fit reserves", (12, 9), reserves, counts),
        panels.event_rows("Events", (24, 9), events(_BLOCKS, with_block=True)),
    ]
