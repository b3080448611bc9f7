"""An off-the-shelf relay that puts one unit in service."""

from typing import Annotated

from pydantic import AfterValidator, Field

from survd.plant import fields
from survd.plant.sparkplug import Metric
from survd.plant.toml_table import Table


def _in_full(topic: str) -> str:
    if "{unit}" in topic:
        raise ValueError("belongs to one unit, so it has no placeholder; write the topic in full")
    return topic


_Topic = Annotated[fields.Topic, AfterValidator(_in_full)]
_Payload = Annotated[str, Field(max_length=2000)]


class Relay(Table):
    sparkplug: Metric | None = None
    on_topic: _Topic = ""
    on_payload: _Payload = "ON"
    off_topic: _Topic | None = None
    off_payload: _Payload = "OFF"
    query_topic: _Topic | None = None
    query_payload: _Payload = ""
    state_topic: _Topic = ""
    state_path: fields.Text | None = None
    state_on: fields.Text | None = None
    state_off: fields.Text | None = None

    def order(self, on: bool) -> tuple[str, str]:
        """The topic and the payload."""
        if on:
            return self.on_topic, self.on_payload
        return self.off_topic or self.on_topic, self.off_payload

    def wires(self, unit: str) -> dict[str, object]:
        """By key: what no other unit's relay may have too."""
        if self.sparkplug:
            return {"sparkplug": self.sparkplug.of_unit(unit)}
        return {"on_topic": self.order(True), "state_topic": (self.state_topic, self.state_path)}

    def problem(self) -> str | None:
        if self.sparkplug:
            others = sorted(self.model_fields_set - {"sparkplug"})
            return f"sparkplug says all that is needed; remove {others[0]}" if others else None
        if missing := next(
            (key for key in ("on_topic", "state_topic") if not getattr(self, key)), None
        ):
            return f"{missing} is missing; add it, or give the relay as sparkplug"
        if self.order(True) == self.order(False):
            return "on and off are the same message, and a toggle cannot safely be repeated"
        if (self.query_topic, self.query_payload) in (self.order(True), self.order(False)):
            return "the query is the same message as on or off, so asking would move the relay"
        if self.state_topic in (self.on_topic, self.off_topic, self.query_topic):
            return "state_topic is one that survd publishes to, so an order would confirm itself"
        if (self.state_on is None) != (self.state_off is None):
            return "state_on goes with state_off; give both or neither"
        if self.state_on and self.state_on.casefold() == str(self.state_off).casefold():
            return "state_on and state_off are the same; correct one"
        return None
