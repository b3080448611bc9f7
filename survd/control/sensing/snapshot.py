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
    unit_ages: Floats
    rotation_in: Floats  # per block: the running time until the duty is to rotate
    stopped: Bools  # per block
    counting: Bools  # per block: the readings of the unit in service count
    settled: Bools  # per block: its means rest on readings since that unit last started
    disproved: Bools  # per channel: the readings after a gap contradict its trend
    renewed: dict[
        str, float
    ]  # by unit that reads as new and has stayed so: since when, on its clock
    obstacle: Ints  # per channel in service: what keeps its wear from being judged
    unguarded: Bools  # per channel: that obstacle has lasted, and no other alarm tells of it
    overdue: Bools  # per channel: in service, with a limit or a condition itself, long silent
    frozen: Bools  # per channel: in service, with a limit, and stuck at one value
    channels: Channels
    slots: Slots
    forecast: Forecast
    plan: Plan
