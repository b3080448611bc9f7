"""What a pump station is made of. Times are in simulated seconds, and None means never."""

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

    run_up: Positive = 8.0
    coast_down: Positive = 4.0
    wear: Literal["straight", "accelerating"] = "straight"
    life: Positive | None = None  # of running
    life_spread: Share = 0.0  # standard deviation of ln(life)

    mean_time_to_trip: Positive | None = None
    mean_time_to_lose_flow: Positive | None = None
    mean_time_to_stick: Positive | None = None
    mean_time_to_run_dry: Positive | None = None
    dry_time: Positive = 20.0

    lowest_speed: Annotated[float, Field(gt=0, le=1)] = 1.0  # below 1, the drives vary their speed
    speed_time: Positive = 30.0  # the mean time for which a speed is held

    demand_time: Positive | None = None
    rest_time: Positive = 30.0

    overlap: Size = 8.0  # for which the old lead runs on
    waits_for_start: bool = False  # the overlap begins only when the new lead runs
    rotate_every: Positive | None = None
    assist_time: Positive | None = None  # the mean length of a peak, and half that of a lull
    stops_when_dry: bool = True

    call_out_time: Size = 15.0
    repair_time: Positive = 30.0

    @field_validator("units")
    @classmethod
    def _distinct(cls, units: list[str]) -> list[str]:
        if twice := [unit for unit in units if units.count(unit) > 1]:
            raise ValueError(f"{twice[0]!r} is listed twice")
        if HEADER in units:
            raise ValueError(f"{HEADER!r} is the name under which the header reports")
        return units
