"""What survd says to the gear that switches units, and what it makes of the answers."""

import logging
from collections import defaultdict
from collections.abc import Callable

from survd.control.controller import Step
from survd.control.state.messages import Acknowledgement, RelayOrder, RelayReport
from survd.control.state.roster import Roster
from survd.plant.relay import Relay
from survd.plant.schema import Plant
from survd.plant.topics import Topics
from survd.services.mqtt.broker_link import Message
from survd.services.mqtt.commands import decode_acknowledgement, encode_command
from survd.telemetry.parser import value_at

log = logging.getLogger(__name__)

ToMetric = Callable[[RelayOrder], tuple[str, bytes] | None]

_LARGEST_ANSWER = 2**16
_USUAL_STATES = {
    **dict.fromkeys(("on", "true", "1"), True),
    **dict.fromkeys(("off", "false", "0", "overpower"), False),  # a Shelly that has cut out
}


class Switchgear:
    def __init__(self, plant: Plant, to_metric: ToMetric) -> None:
        """`to_metric` gives the message, if any, for a relay that is a Sparkplug metric."""
        self._to_metric = to_metric
        self._plant, self._topics = plant, Topics(plant.name)
        self._ack_topics = {self._topics.ack(block): block for block in plant.blocks}
        self._relays: dict[str, list[tuple[str, str, Relay]]] = defaultdict(list)
        for name, block in plant.blocks.items():
            for unit, relay in block.relays.items():
                if not relay.sparkplug:
                    self._relays[relay.state_topic].append((name, unit, relay))
        self._complained_of: set[str] = set()

    @property
    def subscriptions(self) -> dict[str, int]:
        # At QoS 0 the broker keeps no relay states for us, to pass off later as new.
        return {self._topics.ack("+"): 1, **dict.fromkeys(self._relays, 0)}

    def messages(self, step: Step, roster: Roster, skew: float) -> dict[str, list[Message]]:
        by_block = defaultdict(list)
        for command in step.commands:
            topic, payload = self._topics.command(command.block), encode_command(command, skew)
            by_block[command.block].append(Message(topic, payload, 1, command.id))
        for order in step.orders:
            by_block[order.block] += self._to_relay(order, roster)
        return by_block

    def acknowledgement(self, topic: str, payload: bytes) -> Acknowledgement | None:
        if (block := self._ack_topics.get(topic)) is None:
            return None
        if not (ack := decode_acknowledgement(block, payload[:_LARGEST_ANSWER])):
            self._complain(topic, '{"id": ..., "status": "done" or "failed"}')
        return ack

    def relay_reports(self, topic: str, payload: bytes, retained: bool) -> list[RelayReport]:
        """A retained state is of unknown age, and says nothing of where the relay is now."""
        reports = []
        for block, unit, relay in () if retained else self._relays.get(topic, ()):
            if (on := _state(relay, payload[:_LARGEST_ANSWER])) is None:
                self._complain(topic, f"the state of {unit}; check state_path and state_on")
            else:
                reports.append(RelayReport(block, unit, on))
        return reports

    def _to_relay(self, order: RelayOrder, roster: Roster) -> list[Message]:
        # A relay knows no expiry. At QoS 0 the broker keeps no order for one that is offline.
        relay = self._plant.blocks[order.block].relays[order.unit]
        if relay.sparkplug:
            message = self._to_metric(order)
            return [Message(*message, 0, roster.open_commands[order.block].id)] if message else []
        if order.on is not None:
            return [Message(*relay.order(order.on), 0, roster.open_commands[order.block].id)]
        return (
            [Message(relay.query_topic, relay.query_payload, 0, None)] if relay.query_topic else []
        )

    def _complain(self, topic: str, expected: str) -> None:
        if topic not in self._complained_of:
            self._complained_of.add(topic)
            log.warning("ignored a message on %r: expected %s", topic, expected)


def _state(relay: Relay, payload: bytes) -> bool | None:
    found = value_at(payload, relay.state_path)
    word = f"{found:g}" if isinstance(found, float) else str(found).strip().casefold()
    if relay.state_on and relay.state_off:
        return {relay.state_on.casefold(): True, relay.state_off.casefold(): False}.get(word)
    return _USUAL_STATES.get(word)
