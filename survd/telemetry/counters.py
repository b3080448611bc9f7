"""What became of the telemetry: counts by cause, and one log line for each cause."""

from collections import Counter
from typing import Protocol

from survd.control.state.messages import Samples
from survd.telemetry.parser import LARGEST_PAYLOAD, MOST_RECORDS, MOST_VALUES

CAUSES = {
    "unknown_topic": "no unit or parameter of the plant has this topic",
    "retained": "a retained reading is of unknown age",
    "shed": "telemetry is over the rate limit, and this topic is over its share",
    "too_large": f"the payload is over {LARGEST_PAYLOAD >> 20} MiB, {MOST_RECORDS:,} records or "
    f"{MOST_VALUES:,} values",
    "unreadable": "the payload is empty, or not JSON, a number or line protocol",
    "no_value": "the payload has none of the parameters",
    "not_a_number": "the value is not a finite number",
    "invalid": "the value is listed as invalid",
    "out_of_range": "the value is outside valid_range",
    "bad_quality": "its sender marks the value as bad, or as null",
    "other_tag": "another tag is at this position in the list; choose one with records and match",
    "copy": "it is a copy of the report just before",
    "not_sparkplug": "the payload is not Sparkplug B, or it is compressed",
    "no_birth": "its Sparkplug birth or a message before it is missing; survd asks for a rebirth, "
    "which the broker must allow",
    "no_metric": "the birth has no metric of this name",
    "mixed_series": "several series have this field; choose one with match",
    "not_a_state": "the value of a signal says neither yes nor no; give it equals, above or below",
    "stopped": "the unit is stopped, running up or being switched out",
    "inhibited": "inhibit_when says that readings do not count",
    "running_unknown": "running_when or demand_when has not been heard yet",
    "out_of_order": "the sample is a repeat, or too old to be placed",
}
TIME_PROBLEMS = {
    "unreadable": "a time that cannot be read",
    "missing": "no time at time_path",
    "ignored": "a time that is being ignored, so a backlog would pass for current; set time_path",
    "no_zone": "a time with no zone; set timezone",
    "unset": "a time before 2020, so the device's clock is not set",
    "ahead": "a time in the future; check the device's clock and timezone",
}


class Log(Protocol):
    """What the counters need of their driver's logger."""

    def info(self, message: str, /, *arguments: object) -> None: ...

    def warning(self, message: str, /, *arguments: object) -> None: ...


class Counters:
    def __init__(self, log: Log) -> None:
        self._log = log
        self.accepted = 0
        self.rejected: Counter[str] = Counter()
        self._warned: set[str] = set()

    def accept(self, samples: Samples) -> None:
        self.accepted += len(samples.channel)

    def reject(self, cause: str, where: str, channel: int | None = None, count: int = 1) -> None:
        """`where` is a topic or a channel's name. `channel` is None for a whole message."""
        if cause not in self.rejected:
            say = self._log.info if cause in ("stopped", "inhibited") else self._log.warning
            say("ignored %.200r: %s (more like it are only counted)", where, CAUSES[cause])
        self.rejected[cause] += count

    def note_time_problem(self, problem: str, topic: str, key: str = "") -> None:
        if problem not in self._warned:
            self._warned.add(problem)
            words = TIME_PROBLEMS[problem] + (f" to {key!r}" if key else "")
            self._log.warning("%r has %s. Such samples are timed by their arrival", topic, words)

    def note_clock_step(self, where: str, seconds: float) -> None:
        if "step" not in self._warned:
            self._warned.add("step")
            self._log.warning(
                "the clock of %r went back by %.0f s; its samples carry on", where, seconds
            )
