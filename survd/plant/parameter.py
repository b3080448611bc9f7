"""A measured parameter: its limits, and where its readings come from."""

import re
from functools import lru_cache
from itertools import pairwise
from typing import Literal

from pydantic import Field

from survd.plant import fields
from survd.plant.quantities import Share
from survd.plant.sparkplug import Metric
from survd.plant.toml_table import Table
from survd.text.numbers import LARGEST

_ANY = -LARGEST, LARGEST
_SPARKPLUG_SCAN = 3.0  # seconds, within which an edge node is taken to correct a wild reading


@lru_cache(maxsize=1024)
def parts_of(path: str) -> tuple[str, ...]:
    dotted = re.sub(r"\[([0-9]+)\]", r".\1", path)
    return tuple(re.sub(r"^\$?\.", "", dotted).split("."))


def has_filter(path: str) -> bool:
    """As JSONPath writes one."""
    return re.search(r"\[ *[?*]", path) is not None


def indexes_entries(path: str) -> bool:
    """Whether it takes an object from a list by its position, as `values.0.v` does."""
    return any(a.isdecimal() and not b.isdecimal() for a, b in pairwise(parts_of(path)))


class Source(Table):
    """Where in MQTT a value is found, and when it was measured."""

    topic: fields.Topic | None = None
    path: fields.Text | None = None
    match: dict[str, fields.Scalar] = {}
    time_path: fields.Text | None = None
    timezone: fields.Zone | None = None
    records: fields.Text | None = None
    quality_path: fields.Text | None = None
    good_quality: list[fields.Scalar] = Field(default=[], max_length=100)
    sparkplug: Metric | None = None

    @property
    def has_address(self) -> bool:
        """Else it comes on survd's own topics."""
        return bool(self.topic or self.sparkplug)

    @property
    def follows_service(self) -> bool:
        """Whether it is one sensor of the position, and so of whichever unit is in service."""
        return self.has_address and not self.names_unit

    @property
    def names_unit(self) -> bool:
        if self.sparkplug:
            return self.sparkplug.names_unit
        texts = self.topic, self.path, self.records, *self.match.values()
        return any("{unit}" in str(text) for text in texts)


class Law(Table):
    """A reading goes as a condition to this power, or rises by this much for each unit of it."""

    power: fields.Number | None = None
    slope: fields.Number | None = None


class Parameter(Source):
    nominal: fields.Number | None = None
    written_low: fields.Limit | None = Field(default=None, alias="low")
    written_high: fields.Limit | None = Field(default=None, alias="high")
    follows: dict[str, Law] = {}
    unit: str = ""
    scale: fields.Factor = 1.0
    offset: fields.Number = 0.0
    invalid: list[fields.Number] = Field(default=[], max_length=100)
    valid_range: fields.Range | None = None
    min_interval: fields.PositiveDuration = 10.0
    max_interval: fields.PositiveDuration | None = None
    register_type: Literal["int16", "uint16", "int32", "uint32", "float32"] | None = Field(
        default=None, alias="register"
    )
    word_order: Literal["high_first", "low_first"] = "high_first"
    counter: bool = False

    @property
    def repeat_after(self) -> float | None:
        """For one that reports on change: the silence which says that a reading stands."""
        if self.sparkplug and "min_interval" not in self.model_fields_set:
            return _SPARKPLUG_SCAN
        return self.min_interval if self.sparkplug or self.max_interval else None

    @property
    def low(self) -> float | None:
        """If it is a reading, and not a share."""
        return None if isinstance(self.written_low, Share) else self.written_low

    @property
    def high(self) -> float | None:
        return None if isinstance(self.written_high, Share) else self.written_high

    @property
    def shares(self) -> tuple[float | None, float | None]:
        """The low and the high limit, if they are shares of the unit's healthy level."""
        low, high = self.written_low, self.written_high
        return (
            low.amount if isinstance(low, Share) else None,
            high.amount if isinstance(high, Share) else None,
        )

    @property
    def has_limit(self) -> bool:
        return self.written_low is not None or self.written_high is not None

    @property
    def fails_at_zero(self) -> bool:
        """Such as a flow or a current, by which a unit at rest looks like one that has failed."""
        low = self.shares[0] or self.low
        return (low is not None and low >= 0) or (self.high is not None and self.high <= 0)

    @property
    def is_scaled(self) -> bool:
        return (self.scale, self.offset) != (1, 0)

    def read(self, sent: float) -> float | None:
        """The reading that a value from the device stands for. None for an error code."""
        value = sent * self.scale + self.offset
        lowest, highest = self.valid_range or _ANY
        return value if lowest <= value <= highest and not self.is_invalid(sent) else None

    def is_invalid(self, sent: float) -> bool:
        """A register's error code may be listed as it comes, or with its sign."""
        unsigned = sent % 2**16 if self.register_type == "int16" else sent
        return sent in self.invalid or unsigned in self.invalid

    @property
    def nearest_b(self) -> float | None:
        """The smaller b. With no nominal, the most that it can be, where the limits tell."""
        if any(self.shares):
            return None
        if self.nominal is not None:
            limits = (limit for limit in (self.low, self.high) if limit is not None)
            return min((abs(limit - self.nominal) for limit in limits), default=None)
        return None if self.low is None or self.high is None else (self.high - self.low) / 2
