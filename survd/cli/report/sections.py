"""A report in words and tables, which the terminal and the page both show."""

from collections.abc import Iterable, Iterator, Sequence
from datetime import UTC, datetime
from statistics import median
from typing import NamedTuple

from survd.cli.common import ABSENT, duration, percent, plural
from survd.control.recording.life_record import Outcome
from survd.control.state.messages import EventKind, Reason
from survd.study.lives import LIFE_SHARES
from survd.study.report.findings import Findings
from survd.study.report.looking_ahead import CONFIDENCE
from survd.study.report.looking_back import Forecast, PastLife, Switch
from survd.text.time_zones import to_zone

_MOST_ROWS = 100
_DAYS_WILL_DO = 3 * 86400  # from now
_SAME_TIME = 0.01  # of its age
_LAST_DATE = 2**35  # Unix time


class Bar(NamedTuple):
    """An interval and a mark, as shares of a scale's width. Only the page draws it."""

    low: float
    mark: float
    high: float


class Row(NamedTuple):
    cells: Sequence[str]
    urgent: bool = False
    bar: Bar | None = None


class Section(NamedTuple):
    title: str
    lead: str  # or, with no rows, all that there is to say
    headings: Sequence[str] = ()
    rows: Sequence[Row] = ()
    scale: Sequence[str] = ()  # labels for the left, middle and right of the bars
    left_out: int = 0


class Sections:
    def __init__(self, findings: Findings, zone: str | None, *, is_live: bool) -> None:
        self._found, self._zone = findings, to_zone(zone) if zone else UTC
        # Seconds matter only on a test bench.
        self._format = "%Y-%m-%d %H:%M" + ":%S" * (findings.ahead < 3600)
        self.plant, self._ahead = findings.plant, duration(findings.ahead).replace(".0 ", " ")
        self.subtitle = (
            f"{self._when(findings.since)} to {self._when(findings.time)} {zone or 'UTC'}, in "
            f"{findings.mode} mode, and {self._ahead} ahead."
        )
        stopped = "The daemon is not running, and guards nothing. This is what it last knew."
        self.warning = None if is_live else stopped
        ahead = [self._repair(), self._due(), self._spares(), *self._recommended()]
        back = [*self._shadow(), self._switches(), self._forecasts()]
        self.parts = {
            "Looking ahead": ahead,
            "Looking back": [*back, self._alarms(), self._no_reserve()],
        }

    @property
    def headlines(self) -> list[tuple[str, str, bool]]:
        """A figure, what it counts, and whether it is bad news."""
        found = self._found
        made = (one for one in found.switches if one.kind is EventKind.SWITCHED)
        switches = sum(one.reason is not Reason.ROTATION for one in made)
        failures = sum(life.outcome is Outcome.FAILED for life in found.lives)
        due = sum(one.due_in <= found.ahead for one in found.due)
        exposed = sum(one.seconds for one in found.no_reserve)
        return [
            (str(len(found.repair)), "to repair now", bool(found.repair)),
            (str(due), f"due within {self._ahead}", False),
            (str(switches), f"switch{'es' * (switches != 1)} by survd", False),
            (str(failures), "failure" if failures == 1 else "failures", failures > 0),
            (duration(exposed) if exposed else "0", "with no reserve", False),
        ]

    def _repair(self) -> Section:
        rows = (
            Row([one.block, one.unit, one.text, str(one.reserves)], urgent=not one.reserves)
            for one in self._found.repair
        )
        headings = "Block", "Unit", "Why", "Fit reserves"
        return _section("Repair now", "", "Nothing needs repair.", headings, rows)

    def _due(self) -> Section:
        now, ahead = self._found.time, self._found.ahead
        basis = {"lives": "past lives", "model": "its model", "trend": "its trend"}
        rows = (
            Row(
                [
                    *(
                        one.block,
                        one.unit,
                        duration(one.age),
                        self._when(now + one.due_in, one.due_in),
                    ),
                    f"{duration(one.earliest_in)} to {duration(one.latest_in)}",
                    basis[one.basis],
                ],
                bar=Bar(one.earliest_in / ahead, one.due_in / ahead, one.latest_in / ahead),
            )
            for one in self._found.due
        )
        lead = "When each switch is expected, if the block runs as much as it has."
        none = f"No unit is known to come due within {self._ahead}."
        headings = "Block", "Unit", "Age", "Due", "Likely from now (90%)", "By"
        return _section("Coming due", lead, none, headings, rows, ("now", "", self._ahead))

    def _spares(self) -> Section:
        def cells(spares: int | None, now: int, expected: float | None) -> list[str]:
            if expected is None:
                return [f"{now} or more" if now else "not known yet", str(now), ABSENT]
            return [f"{spares:,}", str(now), f"{expected:,.1f}"]

        most_first = sorted(self._found.spares, key=lambda one: -(one.spares or 0))
        rows = (
            Row([one.block, *cells(one.spares, one.now, one.expected), str(one.lives)])
            for one in most_first
        )
        lead = (
            f"Enough for today's repairs and the next {self._ahead}, with a chance "
            f"of {CONFIDENCE:.0%}. Few recorded lives make for a larger number."
        )
        headings = "Block", "Have on hand", "For today", "Expected later", "Recorded lives"
        return _section("Spares", lead, "", headings, rows)

    def _recommended(self) -> Iterator[Section]:
        rows = [
            Row(
                [
                    one["block"],
                    f"d = {one['present_d']}, kp = {one['present_kp']:g}",
                    f"d = {one['d'] or one['present_d']}, kp = {one['kp']:g}",
                    f"{percent(one['present_life_used'])} → {percent(one['life_used'])}",
                    f"{percent(one['present_expected_late'])} → {percent(one['expected_late'])}",
                ]
            )
            for one in self._found.recommended
        ]
        if rows:
            lead = "From the recorded lives. Nothing changes until you apply them on the live page."
            headings = "Block", "Now", "Recommended", "Life used", "Expected late"
            yield _section("Settings", lead, "", headings, rows)

    def _switches(self) -> Section:
        rows = (
            Row(
                [
                    *(self._when(one.time), one.block, one.text),
                    _why(one),
                ],
                urgent=bool(one.reason and one.reason.is_sudden),
            )
            for one in reversed(self._found.switches)
            if one.reason is not Reason.ROTATION
        )
        routine = sum(one.reason is Reason.ROTATION for one in self._found.switches)
        lead = f"Not listed: {plural(routine, 'rotation')}." if routine else ""
        headings = "When", "Block", "What", "Why"
        return _section("Switches", lead, lead or "No duty changed hands.", headings, rows)

    def _shadow(self) -> Iterator[Section]:
        in_shadow = any(one.kind is EventKind.SHADOW for one in self._found.switches)
        if self._found.mode != "shadow" and not in_shadow:
            return
        rows = (
            Row(
                [life.block, life.unit, _by_survd(life), _by_people(life), _end(life), _gain(life)],
                urgent=life.outcome is Outcome.FAILED,
            )
            for life in reversed(self._found.lives)
            if not life.by_survd
        )
        lead = "What survd would have done, beside what people did. Times are the unit's age."
        none = "No life has ended, and survd would have switched nothing."
        headings = "Block", "Unit", "survd", "People", "At the limit", "Verdict"
        yield _section("Shadow mode", lead, none, headings, rows)

    def _forecasts(self) -> Section:
        lives = [life for life in reversed(self._found.lives) if life.time]
        rows, errors, held = [], [], []
        for life in lives:
            by_share, end = {one.share: one for one in life.forecasts}, life.end or 1
            misses = [_miss(by_share.get(share), end) for share in LIFE_SHARES]
            bar = None
            if (middle := by_share.get(0.5)) and middle.ta_low:
                ends = middle.ta_low, middle.ta, middle.ta_high or 2 * end
                bar = Bar(*(age / end - 0.5 for age in ends))
                errors.append(abs(middle.ta / end - 1))
                held.append(bar.low <= 0.5 <= bar.high)
            ended = _how_it_ended(life)
            cells = [self._when(life.time or 0), life.block, life.unit, ended, _end(life), *misses]
            rows.append(Row(cells, life.outcome is Outcome.FAILED, bar))
        lead = "How far Ta was off at three shares of each life. ≈ marks an end that is estimated."
        if errors:
            lead += (
                f" At half life the median error was {percent(median(errors))}, and the 90% "
                f"interval held for {sum(held)} of {plural(len(held), 'life', 'lives')}."
            )
        headings = "Ended", "Block", "Unit", "How", "At the limit", "50%", "70%", "90%"
        scale = "−50%", "Ta at half life", "+50%"
        return _section("Forecasts", lead, "No life has ended.", headings, rows, scale)

    def _alarms(self) -> Section:
        rows = (
            Row([one.block or "(plant)", one.kind, str(one.count), self._when(one.time), one.text])
            for one in self._found.alarms
        )
        headings = "Block", "Alarm", "Times", "Last", "It said"
        return _section("Alarms", "", "There was no alarm.", headings, rows)

    def _no_reserve(self) -> Section:
        rows = (
            Row([one.block, duration(one.seconds), "yes" if one.still else "no"], urgent=one.still)
            for one in self._found.no_reserve
        )
        lead, none = "A failure then would have been an outage.", "No block lost its last reserve."
        return _section("Time with no reserve", lead, none, ("Block", "For", "Still"), rows)

    def _when(self, instant: float, ahead: float = 0) -> str:
        moment = datetime.fromtimestamp(min(instant, _LAST_DATE), self._zone)
        return moment.strftime("%Y-%m-%d" if ahead > _DAYS_WILL_DO else self._format)


def _section(
    title: str,
    lead: str,
    if_empty: str,
    headings: Sequence[str],
    rows: Iterable[Row],
    scale: Sequence[str] = (),
) -> Section:
    if not (rows := list(rows)):
        return Section(title, if_empty)
    return Section(title, lead, headings, rows[:_MOST_ROWS], scale, max(len(rows) - _MOST_ROWS, 0))


def _why(switch: Switch) -> str:
    if switch.kind in (EventKind.SWITCHED, EventKind.SHADOW):
        return switch.reason.in_words if switch.reason else ""
    return "not by survd"


def _miss(forecast: Forecast | None, end: float) -> str:
    if not forecast:
        return ABSENT
    off = round(100 * (forecast.ta / end - 1))
    return f"{off:+}%".replace("-", "−") if off else "0%"


def _how_it_ended(life: PastLife) -> str:
    ran_on = life.outcome is Outcome.FAILED and life.age > (1 + _SAME_TIME) * (life.end or life.age)
    how = f"{life.outcome}{' suddenly' * life.sudden}"
    return f"{how}{', and was replaced' * ran_on} at {duration(life.age)}"


def _end(life: PastLife) -> str:
    return ABSENT if life.sudden else f"{'≈ ' * life.end_is_estimate}{duration(life.end)}"


def _by_survd(life: PastLife) -> str:
    if life.due_age is None:
        return "no switch before then"
    return f"switch at {duration(life.due_age)} ({life.due_reason})"


def _by_people(life: PastLife) -> str:
    verb = "still in service" if life.outcome is Outcome.RUNNING else "replaced"
    return f"{verb} at {duration(life.age)}"


def _gain(life: PastLife) -> str:
    due, end = life.due_age, life.end
    if life.sudden:
        return "it failed suddenly, which no forecast prevents"
    if end is not None and not life.end_is_estimate:
        if due is None or due >= end:
            return "it failed, and survd gave no warning"
        return f"it failed; survd would have switched {duration(end - due)} before"
    if due is not None and life.age - due < _SAME_TIME * life.age:
        return "survd would have switched at about the same time"
    if due is not None:
        return f"survd would have switched {duration(life.age - due)} sooner"
    if end is None:
        return "its readings do not tell how long it had left"
    return f"replaced with about {duration(max(end - life.age, 0))} left"
