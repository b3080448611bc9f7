"""A measured parameter: its limits, and where its readings come from."""

from pydantic import Field

from survd.plant import fields
from survd.plant.quantities import Share
from survd.plant.toml_table import Table
from survd.text.numbers import LARGEST

_ANY = -LARGEST, LARGEST


class Source(Table):
    """Where in MQTT a value is found, and when it was measured."""

    topic: fields.Topic | None = None
    path: fields.Text | None = None
    match: dict[str, fields.Scalar] = {}
    time_path: fields.Text | None = None
    timezone: fields.Zone | None = None

    @property
    def follows_service(self) -> bool:
        """Whether it is one sensor of the position, and so of whichever unit is in service."""
        return bool(self.topic) and not self.names_unit

    @property
    def names_unit(self) -> bool:
        return any("{unit}" in str(text) for text in (self.topic, self.path, *self.match.values()))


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
        return value if lowest <= value <= highest and sent not in self.invalid else None

    @property
    def nearest_b(self) -> float | None:
        """The smaller b. With no nominal, the most that it can be, where the limits tell."""
        if any(self.shares):
            return None
        if self.nominal is not None:
            limits = (limit for limit in (self.low, self.high) if limit is not None)
            return min((abs(limit - self.nominal) for limit in limits), default=None)
        return None if self.low is None or self.high is None else (self.high - self.low) / 2
