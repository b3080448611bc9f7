"""Items as one message of plain text: what happened, what to do, and where the page is."""

from collections import Counter
from collections.abc import Callable
from typing import NamedTuple
from urllib.parse import quote

from survd.control.state.messages import EventKind
from survd.notify.item import Item, Tone

_MOST_SHOWN, _MOST_OF_A_KIND = 15, 5
_LONGEST_TITLE = 150
_LABELS = {
    Tone.SWITCH: "SWITCH",
    Tone.ALARM: "ALARM",
    Tone.REMINDER: "STILL",
    Tone.NOTICE: "AHEAD",
    Tone.CLEARED: "CLEARED",
}


class Message(NamedTuple):
    title: str
    body: str
    tone: Tone


def digest(plant: str, items: list[Item], page: str, when: Callable[[float], str]) -> Message:
    items = _without_finished_commands(items)
    shown, left_out = _choose(items)
    lines, advised = [], set()
    for item in shown:
        lines.append(f"{when(item.time)}  {_headline(item)}")
        if item.advice and item.advice not in advised:
            advised.add(item.advice)
            lines.append(f"To do: {_one_line(item.advice)}")
        lines.append("")
    for (tone, kind), count in left_out.items():
        lines.append(f"{_LABELS[tone]}: {count:,} more of the kind {kind}")
    blocks = {item.block for item in items}
    place = f"#block={quote(block, safe='')}" if len(blocks) == 1 and (block := min(blocks)) else ""
    lines.append(f"Page: {page}{place}")

    first = min(shown, key=_urgency)
    title = f"{plant}: {_headline(first)}"
    title = title if len(title) <= _LONGEST_TITLE else f"{title[:_LONGEST_TITLE]}..."
    more = f" (+{len(items) - 1:,} more)" * (len(items) > 1)
    return Message(title + more, "\n".join(lines), first.tone)


def _without_finished_commands(items: list[Item]) -> list[Item]:
    done = {item.block: item.time for item in items if item.kind == EventKind.SWITCHED}
    return [
        item
        for item in items
        if item.kind != EventKind.COMMAND or item.time > done.get(item.block, item.time - 1)
    ]


def _choose(items: list[Item]) -> tuple[list[Item], Counter[tuple[Tone, str]]]:
    """The most pressing and the latest, in the order of time; and a count of the rest."""
    shown, taken, left_out = list[Item](), Counter[tuple[Tone, str]](), Counter[tuple[Tone, str]]()
    most_of_a_kind = _MOST_OF_A_KIND if len(items) > _MOST_SHOWN else _MOST_SHOWN
    for item in sorted(items, key=_urgency):
        taken[kind := (item.tone, item.kind)] += 1
        if taken[kind] <= most_of_a_kind and len(shown) < _MOST_SHOWN:
            shown.append(item)
        else:
            left_out[kind] += 1
    return sorted(shown, key=lambda item: (item.time, item.tone.rank)), left_out


def _urgency(item: Item) -> tuple[int, float]:
    return item.tone.rank, -item.time


def _headline(item: Item) -> str:
    return _one_line(f"{_LABELS[item.tone]} {item.block}{': ' * bool(item.block)}{item.text}")


def _one_line(text: str) -> str:
    """So that an operator's note or a device's answer cannot pass for a line of survd's."""
    return "".join(character if character.isprintable() else " " for character in text)
