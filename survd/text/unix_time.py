"""Unix time: the unit that it comes in, and the form in which survd writes it."""

from datetime import UTC, datetime


def units_per_second(time: float) -> float:
    """1 for seconds; more if `time` is plainly Unix milli-, micro- or nanoseconds."""
    return 1e9 if time >= 1e17 else 1e6 if time >= 1e14 else 1e3 if time >= 1e11 else 1


def rfc3339(instant: float) -> str:
    return datetime.fromtimestamp(instant, UTC).isoformat("T", "milliseconds")[:-6] + "Z"
