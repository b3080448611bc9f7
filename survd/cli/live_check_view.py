"""`survd check --live`: listen, and print what arrived for each parameter."""

import asyncio
import logging
import sys
import time
from collections.abc import Iterator
from difflib import get_close_matches
from typing import Any

from survd.cli.common import ABSENT, console, duration, plural, printable, table
from survd.files.plant import PlantFile
from survd.services.mqtt.listen import listen
from survd.telemetry.counters import CAUSES, TIME_PROBLEMS
from survd.telemetry.live_check import LiveCheck
from survd.text.lists import first_few

_UNMATCHED_SHOWN = 20


def check_live(file: PlantFile, seconds: float) -> dict[str, Any]:
    check = LiveCheck(file.plant, logging.getLogger(__name__))

    def receive(topic: str, payload: bytes, retained: bool) -> None:
        check.receive(topic, payload, retained, time.time())

    print(f"Listening at {file.plant.mqtt.url} for {duration(seconds)}…", file=sys.stderr)
    listening = listen(
        file, check.intake.topics, receive, seconds, lambda: check.rebirth_requests(time.time())
    )
    for topic in asyncio.run(listening)[:_UNMATCHED_SHOWN]:
        problem = "shows only the plant's own topics" if topic == "#" else f"refuses {topic!r}"
        print(f"warning: the broker {problem}", file=sys.stderr)
    return check.findings(time.time())


def print_findings(findings: dict[str, Any]) -> None:
    figures = ("messages", "samples", "last value", "longest gap")
    rows = table("block", "unit", "parameter", *figures, right=figures)
    for each in findings["parameters"]:
        value = (
            ABSENT if each["value"] is None else f"{each['value']:g} {printable(each['measure'])}"
        )
        rows.add_row(
            *(each[name] for name in ("block", "unit", "parameter")),
            *(f"{each[name]:,}" for name in ("messages", "samples")),
            value.strip(),
            duration(each["longest_gap"]),
            style="yellow" if each["in_service"] and not each["samples"] else None,
        )
    console().print(rows)
    for each in findings["signals"]:
        state = {True: "says yes", False: "says no", None: "has not been heard"}[each["met"]]
        print(f"{each['signal']} of {each['unit'] or each['block']} {state}.")
    shown = set()
    for each in findings["parameters"]:
        notes = list(_notes(each))
        if each["messages"] and each["topic"] not in shown:
            shown.add(each["topic"])
            notes.insert(0, f"last on {each['topic']}: {printable(each['payload'])}")
        if notes:
            print(f"\n{each['block']} / {each['unit']} / {each['parameter']}", *notes, sep="\n  ")
    _print_unmatched(findings)


def _notes(each: dict[str, Any]) -> Iterator[str]:
    if not each["messages"] and each["in_service"]:
        yield f"nothing came on {each['topic']}; check the topic, or listen longer with --duration"
    if each["samples"]:
        yield f"read {each['path']!r} as {each['value']:g} at {each['time']}"
    if each["beyond_limit"]:
        yield "that is beyond a limit; if the unit is sound, check scale and running_when"
    for problem in each["time_problems"]:
        key = f" to {each['ignored_time']!r}" if problem == "ignored" else ""
        yield f"timed by arrival, as it has {TIME_PROBLEMS[problem]}{key}"
    for cause, count in each["rejected"].items():
        yield f"{count:,} ignored: {CAUSES[cause]}"
    if (metrics := each["metrics"]) and each["path"] not in metrics:
        like = get_close_matches(each["path"], metrics, 3, 0.5) or metrics[:8]
        yield f"the birth has no {each['path']!r}; it has {', '.join(map(repr, like))}"
    elif tags := each["tags"]:
        yield _choose_a_tag(each, tags)
    elif (paths := each["paths_with_numbers"]) and each["path"] not in paths:
        by_end = {path.rpartition(".")[2].lower(): path for path in reversed(paths)}
        nearest = get_close_matches(each["path"].rpartition(".")[2].lower(), by_end, 1, 0.5)
        others = f"there are numbers at {first_few(map(printable, paths), 8)}"
        fix = f"did you mean path = {by_end[nearest[0]]!r}?" if nearest else others
        yield f"nothing at {each['path']!r}; {fix}"


def _choose_a_tag(each: dict[str, Any], tags: list[dict[str, Any]]) -> str:
    by_id = {str(name): tag for tag in tags for name in tag["match"].values()}
    nearest = get_close_matches(f"{each['unit']} {each['parameter']}", by_id, 1, 0)[0]
    ((key, name),) = by_id[nearest]["match"].items()
    keys = [f"records = {path!r}" for path in filter(None, [by_id[nearest]["records"]])]
    keys.append(f"match = {{ {key} = {name!r} }}")
    return (
        f"nothing at {each['path']!r} in a list of tags; choose one, as in {', '.join(keys)}, and "
        f"give the path within it. The last message had {first_few(map(repr, by_id), 8)}"
    )


def _print_unmatched(findings: dict[str, Any]) -> None:
    unmatched = sorted(findings["unmatched_topics"], key=lambda each: not each["resembles"])
    print("\nTopics that matched nothing:" + " none" * (not unmatched))
    for each in unmatched[:_UNMATCHED_SHOWN]:
        like = f"; the plant expects {each['resembles']}" if each["resembles"] else ""
        print(f"  {printable(each['topic'])} ({plural(each['messages'], 'message')}{like})")
        print(f"    {printable(each['payload'][:100])}")
    rest = sum(each["messages"] for each in unmatched[_UNMATCHED_SHOWN:])
    if rest := rest + findings["other_unmatched_messages"]:
        print(f"  and {plural(rest, 'message')} on other topics")
