"""Follow every edge node far enough to know its metrics by name."""

from collections.abc import Iterator
from typing import Any

from survd.draft.documents import Found, Unreadable
from survd.draft.meanings import is_bookkeeping
from survd.draft.place import Place
from survd.plant.sparkplug import Metric
from survd.telemetry.sparkplug import payloads

_MOST_NODES, _MOST_METRICS, _LONGEST_NAME = 1000, 50_000, 500
_ASK_AGAIN_AFTER, _MOST_REQUESTS = 10.0, 3
_HOUSEKEEPING = b"Node Control/", b"Device Control/", b"Properties/", b"Node Info/"
_DATETIME = 13


class Nodes:
    def __init__(self) -> None:
        self._born: set[tuple[str, str]] = set()
        self._asked: dict[tuple[str, str], list[float]] = {}  # when, of every node that was heard
        self._aliases: dict[tuple[str, str, str, int], bytes] = {}
        self._datatypes: dict[Place, int] = {}

    @property
    def unborn(self) -> list[str]:
        return ["/".join(node) for node in self._asked if node not in self._born]

    def values_in(self, topic: str, payload: bytes) -> Iterator[Found | Unreadable]:
        if not (parts := payloads.split_topic(topic)) or parts[1][1:] not in ("BIRTH", "DATA"):
            return
        group, kind, node, device = *parts[:3], parts[3] or ""
        if payloads.is_too_large(payload) or (decoded := payloads.decode(payload)) is None:
            yield Unreadable(Place(topic), "it is too large, or is not Sparkplug B")
        elif (group, node) not in self._asked and len(self._asked) >= _MOST_NODES:
            yield Unreadable(Place(payloads.NAMESPACE), f"it has over {_MOST_NODES:,} nodes")
        else:
            self._asked.setdefault((group, node), [])
            if kind == "NBIRTH":
                self._born.add((group, node))
            for metric in decoded.metrics:
                yield from self._read((group, node, device), metric, kind.endswith("BIRTH"))

    def rebirth_requests(self, now: float) -> Iterator[tuple[str, bytes]]:
        """`now` is Unix time."""
        for (group, node), times in self._asked.items():
            is_due = not times or now >= times[-1] + _ASK_AGAIN_AFTER
            if (group, node) not in self._born and is_due and len(times) < _MOST_REQUESTS:
                times.append(now)
                address = Metric.model_construct(group=group, node=node, metric=payloads.REBIRTH)
                yield address.topic("CMD"), payloads.encode_command(address.metric, True, now)

    def _read(
        self, device: tuple[str, str, str], metric: Any, is_birth: bool
    ) -> Iterator[Found | Unreadable]:
        alias = (*device, metric.alias)
        name = metric.name or (self._aliases.get(alias) if metric.HasField("alias") else None)
        if not name or len(name) > _LONGEST_NAME or name.startswith(_HOUSEKEEPING):
            return
        if is_birth and metric.HasField("alias") and len(self._aliases) < _MOST_METRICS:
            self._aliases[alias] = name
        for whole, member in payloads.members(name, metric):
            text = whole[: _LONGEST_NAME + 1].decode(errors="surrogateescape")
            place = Place(metric=(*device, text))
            if is_birth and len(self._datatypes) >= _MOST_METRICS:
                yield Unreadable(
                    Place(payloads.NAMESPACE), f"it has over {_MOST_METRICS:,} metrics"
                )
            elif is_birth:
                self._datatypes[place] = member.datatype
            datatype = self._datatypes.get(place)
            if datatype in (None, _DATETIME) or is_bookkeeping(text) or member.is_historical:
                continue
            if not payloads.is_bad(member):
                label = payloads.property_of(member, b"engUnit")
                measure = label[:20].decode(errors="replace") if isinstance(label, bytes) else ""
                yield Found(place, payloads.value_of(member, datatype or 0), measure=measure)
