"""What a pump station is made of. Times are in simulated seconds, and None means never.

- Each pump sends `running`, `fault`, `available`, `flow` and `vibration` on survd's own topics, and
  `header` sends `demand`, `dry` and `pressure`.
- Wear takes vibration from 2.3 to 7.1 mm/s, and flow from 100 to 90 m³/h. The pump then seizes and
  trips, or runs on with no flow.
- The PLC runs the lead pump on demand, and does nothing about a failure. A command makes `to` the
  lead and is answered `done` at once, or `failed` if that pump is tripped or under repair.
- The crew comes for a pump that trips or that survd shows as unfit, and for a dead lead when an
  alarm stands.
- An outage is demand with under 60 m³/h, apart from the run-up when demand begins.
"""

from typing import Annotated, Literal

from pydantic import Field, field_validator

from survd_sim.scenario import Name, Positive, Share, Size, Table

HEADER = "header"  # it reports beside the pumps


class StationScenario(Table):
    name: Name
    block: Name = "pumps"
    units: list[Name] = Field(default=["pump-a", "pump-b"], min_length=1)
    sample_period: Positive = 1.0
    noise: Share = 0.01  # of a reading
    grid: Size = 0.0  # chance events and the crew wait for a multiple of this

    run_up: Positive = 8.0  # from rest to full speed
    coast_down: Positive = 4.0
    wear: Literal["straight", "accelerating"] = "straight"
    life: Positive | None = None  # of running
    life_spread: Share = 0.0  # standard deviation of ln(life)

    mean_time_to_trip: Positive | None = None  # the running lead stops, with a fault signal
    mean_time_to_lose_flow: Positive | None = None  # it runs on, with no flow and no signal
    mean_time_to_stick: Positive | None = None  # an idle pump will not start; nothing shows it
    mean_time_to_run_dry: Positive | None = None  # suction is lost, for dry_time
    dry_time: Positive = 20.0

    # Below 1, the drives vary their speed, and each pump sends `speed`. Flow and vibration go with
    # it, and pressure with its square.
    lowest_speed: Annotated[float, Field(gt=0, le=1)] = 1.0
    speed_time: Positive = 30.0  # the mean time for which a speed is held

    demand_time: Positive | None = None  # the mean length of demand; None: it never ends
    rest_time: Positive = 30.0  # the mean length of its pauses

    overlap: Size = 8.0  # for which the old lead runs on
    waits_for_start: bool = False  # the overlap begins only when the new lead runs
    rotate_every: Positive | None = None  # the PLC rotates the lead by itself
    assist_time: Positive | None = None  # the mean length of a peak, and half that of a lull
    stops_when_dry: bool = True

    call_out_time: Size = 15.0  # until the crew isolates a pump
    repair_time: Positive = 30.0  # and then until it is as new

    @field_validator("units")
    @classmethod
    def _distinct(cls, units: list[str]) -> list[str]:
        if twice := [unit for unit in units if units.count(unit) > 1]:
            raise ValueError(f"{twice[0]!r} is listed twice")
        if HEADER in units:
            raise ValueError(f"{HEADER!r} is the name under which the header reports")
        return units
