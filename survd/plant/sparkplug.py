"""The address of a Sparkplug B metric."""

from typing import Annotated, Self

from pydantic import AfterValidator

from survd.plant import fields
from survd.plant.toml_table import Table


def _one_level(text: str) -> str:
    if "/" in text:
        raise ValueError("is one level of the topic, so it has no '/'; only a metric's name may")
    return text


_Id = Annotated[fields.Topic, AfterValidator(_one_level)]


class Metric(Table):
    group: _Id
    node: _Id
    device: _Id | None = None
    metric: fields.Text

    @property
    def names_unit(self) -> bool:
        return any("{unit}" in (text or "") for _, text in self)

    def of_unit(self, unit: str | None) -> Self:
        own = {key: text and text.replace("{unit}", unit or "") for key, text in self}
        return self.model_copy(update=own)

    def topic(self, kind: str) -> str:
        """`kind` is BIRTH, DATA, DEATH or CMD."""
        if self.device is None:
            return f"spBv1.0/{self.group}/N{kind}/{self.node}"
        return f"spBv1.0/{self.group}/D{kind}/{self.node}/{self.device}"
