"""Panels of the chosen blocks' units: their states, their hours and their troubles."""

from . import panels, styles
from .influxql import latest, matching, over_time

_BLOCKS = matching("plant", "block")


def table(size: panels.Size, looks: panels.Styles) -> panels.AnyPanel:
    columns = {
        "State": '"state"',
        "Runs": '"running"',
        "Hours": '"age" / 3600',
        "Trouble": '"trouble"',
    }
    own = {
        "State": styles.in_words(styles.UNIT_STATES) | styles.NARROW,
        "Runs": styles.RUNNING | styles.NARROW,
        "Hours": styles.HOURS | styles.NARROW,
    }
    query = latest("survd_unit", columns, _BLOCKS, "block", "unit")
    return panels.present_rows("Units", size, query, looks | own)


def states(size: panels.Size) -> panels.AnyPanel:
    query = over_time("survd_unit", {"State": 'last("state")'}, _BLOCKS, "unit")
    return panels.states("States of the units", size, query, styles.UNIT_STATES)


def hours(size: panels.Size) -> panels.AnyPanel:
    query = over_time("survd_unit", {"Hours": 'last("age") / 3600'}, _BLOCKS, "unit")
    return panels.lines("Running hours", size, query).unit("suffix: h").min(0)
