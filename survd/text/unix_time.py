"""Unix time: the unit that it comes in, and the form in which survd writes it."""

from datetime import UTC, datetime

from survd.text.time_zones import to_zone


def units_per_second(time: float) -> float:
    """1 for seconds; more if `time` is plainly Unix milli-, micro- or nanoseconds."""
    return 1e9 if time >= 1e17 else 1e6 if time >= 1e14 else 1e3 if time >= 1e11 else 1


def local_time(instant: float, skew: float, zone: str | None) -> str:
    """For people, in the machine's own zone if none is named."""
    moment = datetime.fromtimestamp(instant + skew, UTC).astimezone(to_zone(zone) if zone else None)
    return f"{moment:%Y-%m-%d %H:%M:%S %Z}"


def rfc3339(instant: float) -> str:
    return datetime.fromtimestamp(instant, UTC).isoformat("T", "milliseconds")[:-6] + "Z"
