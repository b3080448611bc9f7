"""A Sparkplug edge node that writes its own bytes, from the specification's field numbers."""

import struct

ADDRESS = "sparkplug = { group = 'works', node = 'plc', device = '{unit}', metric = 'x' }"
INT8, INT16, INT32, INT64, UINT32, UINT64, DOUBLE, BOOLEAN, TEMPLATE = 1, 2, 3, 4, 7, 8, 10, 11, 19


def varint(number):
    low, rest = number & 127, number >> 7
    return bytes([low | 128]) + varint(rest) if rest else bytes([low])


def field(number, value):
    if isinstance(value, bytes):
        return varint(number << 3 | 2) + varint(len(value)) + value
    if isinstance(value, float):
        return varint(number << 3 | 1) + struct.pack("<d", value)
    return b"" if value is None else varint(number << 3) + varint(int(value))


def metric(name, value=None, *, alias=None, datatype=None, time=None, **more):
    """With no name it is one of a data message, which has no datatype either."""
    datatype = datatype or (BOOLEAN if isinstance(value, bool) else DOUBLE)
    parts = field(1, name and name.encode()) + field(2, alias) + field(3, time and int(1000 * time))
    parts += field(5, more.get("historical"))
    if "quality" in more:
        parts += field(9, field(1, b"Quality") + field(2, field(1, 3) + field(3, more["quality"])))
    if "members" in more:
        return (
            parts + field(4, TEMPLATE) + field(18, b"".join(field(2, m) for m in more["members"]))
        )
    parts += field(4, name and datatype)
    if value is None:
        return parts + field(7, True)
    if datatype in (INT64, UINT64):
        return parts + field(11, value % 2**64)
    if datatype in (DOUBLE, BOOLEAN):
        return parts + (field(13, float(value)) if datatype == DOUBLE else field(14, value))
    return parts + field(10, value % 2**32)


def payload_of(metrics, seq, time=None):
    stamp = field(1, time and int(1000 * time))
    return stamp + b"".join(field(2, each) for each in metrics) + field(3, seq)


class Edge:
    def __init__(self, wire):
        self.wire, self.seq, self.birth_number, self.aliases = wire, 0, 0, {}

    def topic(self, kind, device=None):
        return f"spBv1.0/works/{kind}/plc" + f"/{device}" * kind.startswith("D")

    def next(self, kind, device, *metrics):
        """The payload and the topic of a message, for the caller to send or to lose."""
        seq, self.seq = self.seq, (self.seq + 1) % 256
        return payload_of(metrics, seq, self.wire.now), self.topic(kind, device)

    def send(self, kind, device, *metrics):
        self.wire.send(*self.next(kind, device, *metrics))

    def births(self, **devices):
        """Aliases go by the order of the metrics."""
        self.seq, self.aliases = 0, {}
        yield self.next("NBIRTH", None, metric("bdSeq", self.birth_number, datatype=UINT64))
        for device, values in devices.items():
            for name in values:
                self.aliases[device, name] = len(self.aliases)
            born = [metric(k, value, alias=self.aliases[device, k]) for k, value in values.items()]
            yield self.next("DBIRTH", device, *born)

    def be_born(self, **devices):
        for message in self.births(**devices):
            self.wire.send(*message)

    def data(self, device="a", **values):
        sent = (metric(None, value, alias=self.aliases[device, k]) for k, value in values.items())
        return self.next("DDATA", device, *sent)

    def report(self, device="a", **values):
        """And let a second pass."""
        self.wire.send(*self.data(device, **values))
        self.wire.second()

    def die(self, birth_number=None):
        number = self.birth_number if birth_number is None else birth_number
        death = payload_of([metric("bdSeq", number, datatype=UINT64)], None)
        self.wire.send(death, self.topic("NDEATH"))
