"""Sparkplug's Protocol Buffers: the fields that survd uses, by their numbers in the specification.

Texts are declared as bytes, so that one bad name does not cost a whole message.
"""

from collections.abc import Iterator
from itertools import islice
from typing import Any

from google.protobuf import descriptor_pb2, descriptor_pool, message_factory
from google.protobuf.message import DecodeError

from survd.text.quality import OPC_GOOD

NAMESPACE = "spBv1.0"
REBIRTH = "Node Control/Rebirth"
BOOLEAN = 11
LARGEST_PAYLOAD, MOST_ENTRIES = 4 * 2**20, 250_000

_SIGN_BITS = {1: 8, 2: 16, 3: 32, 4: 64}  # by datatype: Int8 to Int64
_SHOWN, _NAMED = 10, 5000  # metrics
_DEEPEST = 8  # templates within templates
# By message: each field's number and type. A list is a repeated field, and `value` is one of many.
_SCHEMA: dict[str, dict[str, tuple[int, Any]]] = {
    "Payload": {"timestamp": (1, "uint64"), "metrics": (2, ["Metric"]), "seq": (3, "uint64")},
    "Metric": {
        **{"name": (1, "bytes"), "alias": (2, "uint64"), "timestamp": (3, "uint64")},
        **{"datatype": (4, "uint32"), "is_historical": (5, "bool"), "is_null": (7, "bool")},
        "properties": (9, "PropertySet"),
        **{"int_value": (10, "uint32"), "long_value": (11, "uint64")},
        **{"float_value": (12, "float"), "double_value": (13, "double")},
        **{"boolean_value": (14, "bool"), "string_value": (15, "bytes")},
        "template_value": (18, "Template"),
    },
    "Template": {"metrics": (2, ["Metric"]), "is_definition": (5, "bool")},
    "PropertySet": {"keys": (1, ["bytes"]), "values": (2, ["PropertyValue"])},
    "PropertyValue": {
        **{"is_null": (2, "bool"), "int_value": (3, "uint32"), "long_value": (4, "uint64")},
        "string_value": (8, "bytes"),
    },
}


def _payload_class() -> Any:
    file = descriptor_pb2.FileDescriptorProto(name="sparkplug.proto", syntax="proto2")
    for name, fields in _SCHEMA.items():
        message = file.message_type.add(name=name)
        for key, (number, kind) in fields.items():
            field = message.field.add(name=key, number=number)
            field.label = field.LABEL_REPEATED if isinstance(kind, list) else field.LABEL_OPTIONAL
            if (kind := kind[0] if isinstance(kind, list) else kind) in _SCHEMA:
                field.type, field.type_name = field.TYPE_MESSAGE, f".{kind}"
            else:
                field.type = getattr(field, f"TYPE_{kind.upper()}")
            if key.endswith("_value"):
                field.oneof_index = 0
        if any(key.endswith("_value") for key in fields):
            message.oneof_decl.add(name="value")
    (pool := descriptor_pool.DescriptorPool()).Add(file)
    return message_factory.GetMessageClass(pool.FindMessageTypeByName("Payload"))


_Payload = _payload_class()


def is_too_large(payload: bytes) -> bool:
    """Judged before decoding, as two bytes can make an entry of a hundred.

    Every entry of a list starts with the tag of field 1 or 2, in its short or its padded form.
    """
    if len(payload) < MOST_ENTRIES:
        return False
    tags = sum(map(payload.count, b"\x0a\x12\x8a\x92"))
    return len(payload) > LARGEST_PAYLOAD or tags > 2 * MOST_ENTRIES


def decode(payload: bytes) -> Any:
    """None if it is malformed."""
    try:
        return _Payload.FromString(payload)
    except DecodeError:
        return None


def encode_command(metric: str, value: bool, unix_time: float) -> bytes:
    """By name, as an alias may mean another metric by the time that the command arrives."""
    payload = _Payload(timestamp=(millis := int(1000 * unix_time)))
    payload.metrics.add(
        name=metric.encode(), timestamp=millis, datatype=BOOLEAN, boolean_value=value
    )
    return bytes(payload.SerializeToString())


def members(name: bytes, metric: Any, depth: int = 0) -> Iterator[tuple[bytes, Any]]:
    """The metric itself; or, for an instance of a template, its members as `instance/member`."""
    if not metric.HasField("template_value"):
        yield name, metric
    elif depth < _DEEPEST and not metric.template_value.is_definition:
        for member in metric.template_value.metrics:
            member.is_historical |= metric.is_historical
            member.is_null |= is_bad(metric)
            yield from members(name + b"/" + member.name, member, depth + 1)


def value_of(metric: Any, datatype: int) -> float | bool | str | None:
    if (kind := metric.WhichOneof("value")) is None or metric.is_null:
        return None
    value = getattr(metric, kind)
    if type(value) is int and (bits := _SIGN_BITS.get(datatype)):
        # Senders differ in how far they extend the sign.
        half = 1 << (min(bits, 32) if kind == "int_value" else bits) - 1
        return (value + half) % (2 * half) - half
    if type(value) is bytes:
        return value[:1000].decode(errors="replace")
    return value if isinstance(value, float | int) else None


def property_of(metric: Any, key: bytes) -> Any:
    for name, held in zip(metric.properties.keys, metric.properties.values, strict=False):
        if name == key and not held.is_null and (kind := held.WhichOneof("value")):
            return getattr(held, kind)
    return None


def is_bad(metric: Any) -> bool:
    if not metric.HasField("properties"):
        return False
    quality = property_of(metric, b"Quality")
    return quality is not None and quality not in OPC_GOOD


def birth_number(payload: Any) -> object:
    """The `bdSeq` by which a death is matched with its birth."""
    return next((value_of(m, 0) for m in payload.metrics if m.name == b"bdSeq"), None)


def names_in(birth: bytes) -> list[str]:
    return [name for name, _ in _glance(birth) or ()]


def in_words(payload: bytes) -> bytes:
    """For a person to read."""
    if (metrics := _glance(payload)) is None:
        return b"(not Sparkplug B)"
    return ", ".join(f"{name} = {value}" for name, value in metrics[:_SHOWN]).encode()


def _glance(payload: bytes) -> list[tuple[str, object]] | None:
    if is_too_large(payload) or (decoded := decode(payload)) is None:
        return None
    found = (each for outer in decoded.metrics for each in members(outer.name, outer))
    return [
        (name[:200].decode(errors="replace") or f"alias {one.alias}", value_of(one, one.datatype))
        for name, one in islice(found, _NAMED)
    ]


def split_topic(topic: str) -> tuple[str, str, str, str | None] | None:
    """Group, kind of message, node and device."""
    match topic.split("/"):
        case ["spBv1.0", group, kind, node] if kind[:1] == "N":
            return group, kind, node, None
        case ["spBv1.0", group, kind, node, device] if kind[:1] == "D":
            return group, kind, node, device
    return None
