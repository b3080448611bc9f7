"""Everything that one evaluation found."""

from dataclasses import dataclass

from survd.arrays import Bools, Floats, Ints
from survd.control.sensing.condition import Channels, Slots
from survd.control.sensing.forecast import Forecast
from survd.control.sensing.policy import Plan


@dataclass(frozen=True)
class Snapshot:
    time: float
    active_slots: Ints  # per block
    age: Floats  # per block
    stopped: Bools  # per block
    overdue: Bools  # per channel: in service, with a limit, and silent for too long
    frozen: Bools  # per channel: in service, with a limit, and stuck at one value
    channels: Channels
    slots: Slots
    forecast: Forecast
    plan: Plan
