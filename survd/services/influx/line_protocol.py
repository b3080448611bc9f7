"""A report and events as InfluxDB line protocol.

The client library's Point is not used: it is slow, and it alters some tag values.
"""

from collections.abc import Iterator, Mapping

from survd.control.reporting.alarm_flags import block_flags, unit_flags
from survd.control.reporting.json_documents import Document
from survd.control.state.messages import Event

_BLOCK_FIELDS = (
    "p",
    "w",
    "u",
    "age",
    "ta",
    "ta_low",
    "ta_high",
    "tp",
    "reserves",
    "risk",
    "unit_risk",
    "importance",
)
_PARAMETER_FIELDS = (
    *("mean", "sigma", "shifted_mean", "mu"),
    *(f"{level}_{side}" for level in "cdb" for side in ("low", "high")),
)
_TAG_ESCAPES = str.maketrans({",": r"\,", "=": r"\=", " ": r"\ "})
_TEXT_ESCAPES = str.maketrans({"\\": "\\\\", '"': r"\"", "\n": " ", "\r": " "})


def plant_line(plant: str, figures: Document, instant: float) -> str:
    return _line("survd_plant", {"plant": plant}, figures, instant)


def service_line(plant: str, figures: Document, instant: float) -> str:
    return _line("survd_service", {"plant": plant}, figures, instant)


def block_lines(plant: str, name: str, block: Document, instant: float) -> Iterator[str]:
    tags = {"plant": plant, "block": name, "unit": block["active"]}
    figures = {key: block[key] for key in _BLOCK_FIELDS} | block_flags(block)
    next_action = {key: block["next"][key] for key in ("due_in", "action")}
    yield _line("survd_block", tags, figures | next_action, instant)
    for key, parameter in block["parameters"].items():
        # A silent sensor leaves a gap in the graph, not a reassuring flat line.
        if parameter["fresh"]:
            fields = {field: parameter[field] for field in _PARAMETER_FIELDS}
            if parameter["corrected_to"]:
                fields = ({} if parameter["note"] else fields) | {"raw_mean": parameter["raw_mean"]}
            yield _line("survd_parameter", tags | {"parameter": key}, fields, instant)
    for unit, state in block["units"].items():
        # No trouble is written too, as empty text, or last() would bring back one that has ended.
        facts = {
            "state": state,
            "age": block["unit_ages"][unit],
            "trouble": block["unit_troubles"].get(unit, ""),
        }
        yield _line("survd_unit", tags | {"unit": unit}, facts | unit_flags(block, unit), instant)


def event_lines(plant: str, events: list[Event], instant: float) -> Iterator[str]:
    for number, event in enumerate(events):
        tags = {"plant": plant, "block": event.block, "kind": event.kind.value}
        # Points with the same tags and time would overwrite each other.
        yield _line(
            "survd_event", tags, {"text": event.text, "alarm": event.alarm}, instant, number
        )


def _line(
    measurement: str,
    tags: Mapping[str, str],
    fields: Mapping[str, str | float | None],
    instant: float,
    nanoseconds_later: int = 0,
) -> str:
    tag_set = "".join(
        f",{key}={tags[key].translate(_TAG_ESCAPES)}" for key in sorted(tags) if tags[key]
    )
    field_set = ",".join(f"{k}={_field(value)}" for k, value in fields.items() if value is not None)
    return f"{measurement}{tag_set} {field_set} {round(instant * 1e6) * 1000 + nanoseconds_later}"


def _field(value: str | float) -> str:
    if isinstance(value, str):
        return f'"{value.translate(_TEXT_ESCAPES)}"'
    if isinstance(value, bool):
        return "true" if value else "false"
    return f"{value}i" if isinstance(value, int) else repr(value)
