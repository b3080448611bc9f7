"""Read the plant's metrics from their edge nodes, and write those that are relays."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any

from survd.control.controller import Controller
from survd.control.state.messages import RelayOrder, RelayReport, SignalReport
from survd.plant.sparkplug import Metric
from survd.telemetry.counters import Counters
from survd.telemetry.decoder import Decoder
from survd.telemetry.fields import ParameterField, SignalField, fields_of
from survd.telemetry.sensor_clock import SensorClock
from survd.telemetry.sparkplug import payloads
from survd.telemetry.sparkplug.session import Message, Session
from survd.telemetry.standing import StandingValues

_READ = {"NBIRTH", "NDATA", "NDEATH", "DBIRTH", "DDATA", "DDEATH"}


@dataclass(slots=True)
class _Metric:
    """One that the plant uses."""

    parameters: list[ParameterField] = field(default_factory=list)
    signals: list[SignalField] = field(default_factory=list)
    relays: list[tuple[str, str]] = field(default_factory=list)  # block and unit
    datatype: int | None = None  # None unless it is in its device's present birth
    value: object = None
    time: float = 0.0


@dataclass(slots=True)
class _Device:
    """Or a node's own metrics."""

    topic: str
    by_name: dict[bytes, _Metric] = field(default_factory=dict)
    by_alias: dict[int, _Metric] = field(default_factory=dict)
    templates: dict[int, bytes] = field(default_factory=dict)  # their names, by alias
    is_born: bool = False


@dataclass(slots=True)
class _Node:
    rebirth: Metric
    clock: SensorClock
    session: Session = field(default_factory=Session)
    devices: dict[str | None, _Device] = field(default_factory=dict)


class Host:
    def __init__(
        self, controller: Controller, decoder: Decoder, standing: StandingValues, counters: Counters
    ) -> None:
        self._controller, self._decoder = controller, decoder
        self._standing, self._counters = standing, counters
        self._nodes: dict[tuple[str, str], _Node] = {}
        self._relays: dict[tuple[str, str], tuple[Metric, _Metric]] = {}
        for source, unit, one in fields_of(controller.layout):
            if source.sparkplug:
                metric = self._metric(source.sparkplug.of_unit(unit))
                if isinstance(one, ParameterField):
                    metric.parameters.append(one)
                else:
                    metric.signals.append(one)
        for name, block in controller.plant.blocks.items():
            for unit, relay in block.relays.items():
                if relay.sparkplug:
                    metric = self._metric(address := relay.sparkplug.of_unit(unit))
                    metric.relays.append((name, unit))
                    self._relays[name, unit] = address, metric

    @property
    def topics(self) -> list[str]:
        """One filter for each node, as its devices share its sequence."""
        return [f"{payloads.NAMESPACE}/{group}/+/{node}/#" for group, node in self._nodes]

    def node_of(self, topic: str) -> str | None:
        """A name for the node, if it is one of the plant's."""
        parts = payloads.split_topic(topic)
        return f"{parts[0]}/{parts[2]}" if parts and (parts[0], parts[2]) in self._nodes else None

    def receive(self, topic: str, payload: bytes, retained: bool, arrival: float) -> None:
        """For a topic of one of its nodes."""
        parts = payloads.split_topic(topic)
        assert parts
        group, kind, name, device = parts
        if kind not in _READ:
            return
        node = self._nodes[group, name]
        if retained:
            self._counters.reject("retained", topic)
        elif payloads.is_too_large(payload):
            self._counters.reject("too_large", topic)
        elif (decoded := payloads.decode(payload)) is None or not (
            kind == "NDEATH" or decoded.HasField("seq")
        ):
            self._counters.reject("not_sparkplug", topic)
        else:
            was_in_step = node.session.is_in_step
            for message in node.session.hear(Message(kind, device, decoded, len(payload), arrival)):
                self._follow(node, message)
            if was_in_step and not node.session.is_in_step:
                self._standing.pause(self._channels(*node.devices.values()), arrival)

    def review(self, now: float) -> None:
        for node in self._nodes.values():
            if node.session.has_timed_out(now):
                self._forget(node)
            if count := node.session.dropped:
                node.session.dropped = 0
                self._counters.reject("no_birth", node.rebirth.topic("DATA"), count=count)

    def needs_review(self, now: float) -> bool:
        return any(node.session.needs_review(now) for node in self._nodes.values())

    def lose_link(self) -> None:
        """Any change may now be missed."""
        for node in self._nodes.values():
            if node.session.is_online:
                node.session.forget()
                self._forget(node)

    def rebirth_requests(self, now: float) -> Iterator[tuple[str, bytes]]:
        for node in self._nodes.values():
            if node.session.asks_for_rebirth(now):
                yield self._command(node.rebirth, True, now)

    def order(self, order: RelayOrder, now: float) -> tuple[str, bytes] | None:
        """Only a Boolean of a live device is written. What it last reported answers a question."""
        address, metric = self._relays[order.block, order.unit]
        session = self._nodes[address.group, address.node].session
        if not session.is_in_step or metric.datatype != payloads.BOOLEAN:
            return None
        if order.on is not None:
            return self._command(address, order.on, now)
        self._tell_relays(metric, now)
        return None

    def _command(self, address: Metric, value: bool, now: float) -> tuple[str, bytes]:
        unix_time = now + self._decoder.skew
        return address.topic("CMD"), payloads.encode_command(address.metric, value, unix_time)

    def _metric(self, address: Metric) -> _Metric:
        if (key := (address.group, address.node)) not in self._nodes:
            own = address.model_copy(update={"device": None, "metric": payloads.REBIRTH})
            self._nodes[key] = _Node(own, SensorClock(own.topic("DATA"), None, self._counters))
        devices = self._nodes[key].devices
        device = devices.setdefault(address.device, _Device(address.topic("DATA")))
        return device.by_name.setdefault(address.metric.encode(), _Metric())

    def _follow(self, node: _Node, message: Message) -> None:
        if message.kind == "NDEATH":
            return self._forget(node, is_dead=True)
        if message.kind == "NBIRTH":
            self._forget(node)
        if (device := node.devices.get(message.device)) is None:
            return None
        if message.kind == "DDEATH":
            return self._forget_device(device, is_dead=True)
        if message.kind.endswith("BIRTH"):
            self._learn_birth(device, message.payload)
        elif not device.is_born:
            node.session.want_rebirth()
            return self._counters.reject("no_birth", device.topic)
        return self._read(node.clock, device, message)

    def _learn_birth(self, device: _Device, payload: Any) -> None:
        self._forget_device(device, is_dead=False)
        device.is_born = True
        for outer in payload.metrics:
            for name, sent in payloads.members(outer.name, outer):
                if known := device.by_name.get(name):
                    known.datatype = sent.datatype
                    if outer.HasField("alias") and sent is outer:
                        device.by_alias[outer.alias] = known
                    elif outer.HasField("alias"):
                        device.templates[outer.alias] = outer.name
        for name, known in device.by_name.items():
            if known.datatype is None:
                self._counters.reject("no_metric", f"{device.topic}: {name.decode()}")

    def _read(self, clock: SensorClock, device: _Device, message: Message) -> None:
        payload, arrival = message.payload, message.arrival
        # A birth gives each value as it stands now, however long ago it last changed.
        sent_at, is_data = payload.timestamp, message.kind.endswith("DATA")
        stamp, time = None, arrival
        for known, sent in self._known(device, payload):
            own = (sent.timestamp if is_data or sent.is_historical else 0) or sent_at
            if sent.is_historical:
                self._take_historical(
                    known, sent, clock.past(own, self._decoder.skew), message, device
                )
                continue
            if own != stamp:
                stamp, time = own, clock.read(own, arrival, self._decoder.skew) if own else arrival
            value = None if payloads.is_bad(sent) else payloads.value_of(sent, known.datatype or 0)
            known.value, known.time = value, time
            for one in known.parameters:
                if value is None:
                    self._decoder.refuse(one, "bad_quality", device.topic)
                else:
                    self._decoder.take(one, value, time, arrival, device.topic)
            if known.signals or known.relays:
                self._tell_signals(known, time, arrival, device.topic)
                self._tell_relays(known, arrival)

    def _known(self, device: _Device, payload: Any) -> Iterator[tuple[_Metric, Any]]:
        for sent in payload.metrics:
            if name := sent.name or device.templates.get(sent.alias):
                for whole, member in payloads.members(name, sent):
                    if (known := device.by_name.get(whole)) and known.datatype is not None:
                        yield known, member
            elif (known := device.by_alias.get(alias := sent.alias)) and (
                alias or sent.HasField("alias")
            ):
                yield known, sent

    def _take_historical(
        self, known: _Metric, sent: Any, time: float, message: Message, device: _Device
    ) -> None:
        """It joins the life's record before the present value, and changes nothing else."""
        value = None if payloads.is_bad(sent) else payloads.value_of(sent, known.datatype or 0)
        for one in known.parameters:
            if value is not None and time < known.time:
                self._decoder.take_past(one, value, time, message.arrival)
            else:
                self._counters.reject(
                    "bad_quality" if value is None else "out_of_order", device.topic
                )

    def _tell_signals(self, known: _Metric, time: float, arrival: float, topic: str) -> None:
        signals = self._controller.signals
        for one in known.signals:
            if known.value is None:
                self._counters.reject("bad_quality", topic)
            elif (met := self._decoder.state_of(one, known.value, topic)) is not None:
                # Repeats would make it a regular signal, whose silence is an alarm.
                key = one.block, one.signal, one.unit
                if signals.last_said(key) is not met:
                    self._decoder.tell(SignalReport(*key, met, time, arrival))

    def _tell_relays(self, known: _Metric, now: float) -> None:
        for block, unit in known.relays:
            if isinstance(known.value, bool):
                report = RelayReport(block, unit, known.value)
                self._decoder.urgent |= self._controller.hear_relay(report, now)
            else:
                self._controller.forget_relay(block, unit)

    def _forget(self, node: _Node, *, is_dead: bool = False) -> None:
        is_reborn = node.session.is_online
        for device in node.devices.values():
            self._forget_device(device, is_dead=is_dead, in_doubt=not is_reborn)

    def _forget_device(self, device: _Device, *, is_dead: bool, in_doubt: bool = False) -> None:
        """A dead device's metrics are stale at once; others' only if nothing more is heard."""
        device.is_born, device.by_alias, device.templates = False, {}, {}
        self._decoder.urgent |= is_dead
        for known in device.by_name.values():
            known.datatype = known.value = None
            for parameter in known.parameters:
                self._decoder.end(parameter, is_lost=is_dead)
            if is_dead or in_doubt:
                self._tell_relays(known, 0)
                for one in known.signals:
                    self._controller.run_states.doubt_signal((one.block, one.signal, one.unit))

    def _channels(self, *devices: _Device) -> list[int]:
        fields = (one for d in devices for m in d.by_name.values() for one in m.parameters)
        return [channel for one in fields for channel in one.channels.values()]
