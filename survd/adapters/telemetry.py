"""From MQTT messages to the controller's samples."""

import json
import logging
from collections import Counter, defaultdict
from typing import NamedTuple

import numpy as np

from survd.adapters.topics import Topics
from survd.adapters.values import to_datetime, to_number, units_per_second
from survd.control.controller import Controller
from survd.control.messages import Samples
from survd.plant.model import Plant

log = logging.getLogger(__name__)

_LARGEST_PAYLOAD = 8 * 2**20
_YEAR_2020 = 1_577_836_800  # a clock that was never set starts in 1970, 2000 or the like
_FURTHEST_AHEAD = 3600
_MISSING = object()

_CAUSES = {
    "unknown_topic": "no unit or parameter of the plant has this topic",
    "retained": "a retained reading is of unknown age",
    "too_large": "the payload is over 8 MiB",
    "unreadable": "the payload is neither JSON nor a number",
    "no_value": "the payload has none of the parameters",
    "not_a_number": "the value is not a finite number",
    "out_of_order": "the sample is a repeat, or older than one already taken",
}


class _Field(NamedTuple):
    """One reading in a message."""

    path: str
    bare: bool  # whether the whole payload may be the number


class _Target(NamedTuple):
    block: str
    unit: str | None  # None: whichever is in service
    parameter: str


def _routes(plant: Plant) -> dict[str, dict[_Field, list[_Target]]]:
    topics = Topics(plant.name)
    routes: dict[str, dict[_Field, list[_Target]]] = defaultdict(lambda: defaultdict(list))
    for block_name, block in plant.blocks.items():
        for name, parameter in block.parameters.items():
            path, own = parameter.path or name, _Field(parameter.path or name, not parameter.path)
            if parameter.topic and "{unit}" not in parameter.topic:
                routes[parameter.topic][own].append(_Target(block_name, None, name))
                continue
            for unit in block.units:
                target = _Target(block_name, unit, name)
                if parameter.topic:
                    routes[parameter.topic.replace("{unit}", unit)][own].append(target)
                else:
                    routes[topics.telemetry(unit)][_Field(path, False)].append(target)
                    routes[topics.telemetry(f"{unit}/{name}")][_Field(path, True)].append(target)
    return dict(routes)


class Intake:
    """Decodes messages as they come, and hands the samples over in one batch."""

    def __init__(self, controller: Controller) -> None:
        self._controller = controller
        self._routes = _routes(controller.plant)
        self._pending: list[tuple[int, float, float, float, bool]] = []
        self._warned_of_time = False
        self.accepted = 0
        self.rejected: Counter[str] = Counter()

    @property
    def topics(self) -> list[str]:
        return list(self._routes)

    @property
    def backlog(self) -> int:
        return len(self._pending)

    def receive(self, topic: str, payload: bytes, retained: bool, arrival: float) -> None:
        if (fields := self._routes.get(topic)) is None:
            return self._reject("unknown_topic", topic)
        if retained:
            return self._reject("retained", topic)
        if len(payload) > _LARGEST_PAYLOAD:
            return self._reject("too_large", topic)
        if (document := _parse(payload)) is _MISSING:
            return self._reject("unreadable", topic)
        records = document if isinstance(document, list) and document else [document]
        for number, record in enumerate(records):
            # Records that come together with no time of their own still keep their order.
            self._take(topic, fields, record, arrival, untimed=arrival + number * 1e-6)
        return None

    def flush(self) -> None:
        if not self._pending:
            return
        channel, time, value, arrival, counted = np.array(self._pending).T
        self._pending.clear()
        taken = self._controller.observe(Samples(channel.astype(np.int64), time, value, arrival))
        self.accepted += int(counted[taken].sum())
        if late := int(counted[~taken].sum()):
            block, unit, name = self._controller.layout.channel_keys[int(channel[~taken][0])]
            self._reject("out_of_order", f"{block}/{unit}/{name}", late)

    def _take(
        self,
        topic: str,
        fields: dict[_Field, list[_Target]],
        record: object,
        arrival: float,
        untimed: float,
    ) -> None:
        controller, time = self._controller, self._time_of(topic, record, arrival) or untimed
        nested = isinstance(record, dict | list)
        found = False
        for field, targets in fields.items():
            if nested:
                written = _look_up(record, field.path)
            else:
                written = record if field.bare and len(fields) == 1 else _MISSING
            if written is _MISSING:
                continue
            found = True
            if (value := to_number(written)) is None:
                self._reject("not_a_number", topic)
                continue
            # A shared reserve's reading goes to each of its blocks, and is counted once.
            for number, (block, unit, name) in enumerate(targets):
                key = block, unit or controller.roster.active[block], name
                self._pending.append(
                    (controller.layout.channels[key], time, value, arrival, not number)
                )
        if not found:
            self._reject("no_value", topic)

    def _time_of(self, topic: str, record: object, arrival: float) -> float | None:
        if not isinstance(record, dict) or (written := record.get("time")) is None:
            return None
        if (time := to_number(written)) is not None:
            time /= units_per_second(time)
        elif isinstance(written, str) and (moment := to_datetime(written)) and moment.tzinfo:
            time = moment.timestamp()
        if time is not None and _YEAR_2020 < time < arrival + _FURTHEST_AHEAD:
            return time
        if not self._warned_of_time:
            self._warned_of_time = True
            log.warning(
                "%r has a time that is unreadable, lacks a zone, or is before 2020 or over an "
                "hour ahead; the arrival time is used for such samples",
                topic,
            )
        return None

    def _reject(self, cause: str, where: str, count: int = 1) -> None:
        if cause not in self.rejected:
            log.warning("ignored %r: %s (more like it are only counted)", where, _CAUSES[cause])
        self.rejected[cause] += count


def _parse(payload: bytes) -> object:
    text = payload.decode("utf-8-sig", "replace").rstrip("\0")
    try:
        return json.loads(text, parse_int=float)
    except (ValueError, RecursionError):
        return _MISSING if (number := to_number(text)) is None else number


def _look_up(record: object, path: str) -> object:
    if isinstance(record, dict) and path in record:
        return record[path]
    for part in path.split("."):
        if isinstance(record, dict):
            record = record.get(part, _MISSING)
        elif isinstance(record, list) and part.isdecimal() and int(part) < len(record):
            record = record[int(part)]
        else:
            return _MISSING
    return record
