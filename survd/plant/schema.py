"""The plant file's schema. Durations are in seconds, and file names are as the user wrote them."""

import math
from typing import Annotated, Literal

from pydantic import Field, ValidationInfo, field_validator

from survd.plant import fields
from survd.plant.fault_tree import Gate
from survd.plant.parameter import Law, Parameter, Source
from survd.plant.quantities import Deviation
from survd.plant.relay import Relay
from survd.plant.signals import Condition, RunningWhen, Signal
from survd.plant.toml_table import Table

Policy = Literal["sample", "mean", "forecast", "linked"]


class BlockSettings(Table):
    policy: Policy = "linked"
    kp: fields.Fraction = 0.9
    c: fields.Level = Deviation(1, "sigma")
    d: fields.Level = Deviation(90, "%")
    switch_time: fields.Duration = 0.0
    start_time: fields.Duration | None = None
    standby: Literal["hot", "idle"] = "hot"
    prove: bool = False
    rotate_every: fields.PositiveDuration | None = None
    assist: bool = False
    command_timeout: fields.PositiveDuration | None = None
    stale_after: fields.PositiveDuration | None = None
    frozen_after: fields.PositiveDuration | None = None
    on_silence: Literal["alarm", "switch"] = "alarm"
    dwell: fields.Duration | None = None
    switch_budget: int = Field(default=2, ge=1, le=1000)
    budget_period: fields.PositiveDuration = 3600.0
    transfer: Literal["make_before_break", "break_before_make"] = "make_before_break"
    age: fields.Duration = 0.0
    rated_life: fields.PositiveDuration | None = None
    rated_reliability: fields.Fraction = 0.996
    model: fields.Text | None = None
    learn: bool = False

    @property
    def sudden_failure_rate(self) -> float:
        """α = −ln(P0) / t0, per second."""
        return -math.log(self.rated_reliability) / self.rated_life if self.rated_life else 0.0

    @property
    def command_lifetime(self) -> float:
        return self.command_timeout or max(30.0, 2 * self.switch_time)

    @property
    def run_up(self) -> float:
        """The start_time in force."""
        return self.switch_time if self.start_time is None else self.start_time


class Block(BlockSettings):
    units: list[fields.Name] = Field(min_length=1)
    demand_when: Condition | None = None
    running_when: RunningWhen | None = None
    fault_when: Condition | None = None
    available_when: Condition | None = None
    inhibit_when: Condition | None = None
    conditions: fields.OperatingPoint = {}
    feeds: list[str] = []
    gains: dict[str, Annotated[fields.Number, Field(ge=0, le=100)]] = {}  # by block fed
    parameters: dict[fields.ParameterName, Parameter] = {}
    relays: dict[str, Relay] = {}

    @property
    def has_limit(self) -> bool:
        return any(parameter.has_limit for parameter in self.parameters.values())

    @property
    def corrected(self) -> list[str]:
        """The parameters that are corrected to the operating point."""
        return [name for name in self.parameters if self.conditions and name not in self.conditions]

    def correction_of(self, name: str) -> str:
        """A parameter's conditions and given laws, in words that change when they do."""

        def words(condition: str, value: float | None) -> str:
            law = self.parameters[name].follows.get(condition, Law())
            given = law.model_dump(exclude_none=True).items()
            point = condition if value is None else f"{condition} = {value:.12g}"
            return point + "".join(f" ({kind} {number:.12g})" for kind, number in given)

        conditions = sorted(self.conditions.items()) if name in self.corrected else []
        return ", ".join(words(*each) for each in conditions)

    @property
    def signals(self) -> dict[Signal, Condition]:
        return {signal: found for signal in Signal if (found := getattr(self, signal.key))}

    def source_of(self, signal: Signal) -> Source:
        condition: Condition = getattr(self, signal.key)
        return self.parameters.get(condition.parameter or "", condition)

    def has_one_per_unit(self, signal: Signal) -> bool:
        if getattr(self, signal.key) is None:
            return False
        source = self.source_of(signal)
        if signal.is_of_block and not isinstance(source, Parameter):
            return source.names_unit
        return not source.follows_service

    @property
    def stop_signal(self) -> Signal | None:
        """The signal that tells a stop from a failure."""
        return Signal.RUNNING if self.running_when else Signal.DEMAND if self.demand_when else None

    @property
    def shows_which_unit_runs(self) -> bool:
        return bool(self.relays) or self.has_one_per_unit(Signal.RUNNING)

    @property
    def judges_reserves(self) -> bool:
        """Whether the readings of a reserve that is not known to run say how fit it is."""
        return self.standby == "hot" and not self.shows_which_unit_runs

    @property
    def coast(self) -> float:
        return self.running_when.coast if self.running_when else 0.0

    @property
    def settle(self) -> float:
        """How long readings do not count after a signalled start."""
        signal = self.running_when
        if signal and (self.start_time is None or "settle" in signal.model_fields_set):
            return max(self.run_up, signal.settle)
        return self.run_up


class Certificates(Table):
    ca_file: fields.Text | None = None
    cert_file: fields.Text | None = None
    key_file: fields.Text | None = None


class Mqtt(Certificates):
    url: fields.BrokerUrl = "mqtt://127.0.0.1:1883"
    username: fields.Text | None = None
    password_file: fields.Text | None = None

    @property
    def uses_tls(self) -> bool:
        return self.url.strip().lower().startswith("mqtts:")


class Influx(Certificates):
    url: fields.InfluxUrl = "http://127.0.0.1:8086"
    database: fields.Text = "survd"
    username: fields.Text | None = None
    password_file: fields.Text | None = None
    org: fields.Text | None = None
    bucket: fields.Text | None = None
    token_file: fields.Text | None = None
    spool_megabytes: fields.Number = Field(default=256, ge=0.1)

    @property
    def uses_tls(self) -> bool:
        return self.url.strip().lower().startswith("https:")


class Etcd(Certificates):
    endpoints: list[fields.InfluxUrl] = Field(min_length=1, examples=['["http://10.0.0.1:2379"]'])
    lease: fields.PositiveDuration = 5.0
    username: fields.Text | None = None
    password_file: fields.Text | None = None

    @property
    def uses_tls(self) -> bool:
        return all(url.strip().lower().startswith("https:") for url in self.endpoints)


class Notify(Table):
    urls_file: fields.SecretsFile | None = None
    send: list[Literal["switches", "alarms", "notices"]] = ["switches", "alarms", "notices"]
    notice: fields.PositiveDuration = 86400.0
    page_url: fields.InfluxUrl | None = None
    heartbeat_file: fields.SecretsFile | None = None
    heartbeat_interval: fields.PositiveDuration = 60.0


class Http(Table):
    listen: fields.Listen = fields.Address("127.0.0.1", 9470)


class Plant(Table):
    name: fields.Name
    mode: Literal["auto", "shadow"] = "auto"
    tick: fields.PositiveDuration = 1.0
    horizon: fields.PositiveDuration = 86400.0
    report_interval: fields.PositiveDuration | None = None
    state_dir: fields.Text | None = None
    timezone: fields.Zone | None = None
    mqtt: Mqtt = Mqtt()
    influx: Influx | None = None
    etcd: Etcd | None = None
    notify: Notify | None = None
    http: Http = Http()
    defaults: BlockSettings = BlockSettings()
    blocks: dict[fields.Name, Block] = Field(min_length=1)
    top: str | None = None
    gates: dict[str, Gate] = {}

    @property
    def has_links(self) -> bool:
        return any(block.feeds for block in self.blocks.values())

    @property
    def uses_sparkplug(self) -> bool:
        return any(
            part.sparkplug
            for block in self.blocks.values()
            for table in (block.parameters, block.signals, block.relays)
            for part in table.values()
        )

    @field_validator("blocks")
    @classmethod
    def _apply_defaults(cls, blocks: dict[str, Block], info: ValidationInfo) -> dict[str, Block]:
        defaults = info.data.get("defaults", BlockSettings())
        return {
            name: block.model_copy(
                update={
                    key: getattr(defaults, key)
                    for key in defaults.model_fields_set - block.model_fields_set
                }
            )
            for name, block in blocks.items()
        }
