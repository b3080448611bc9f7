"""Items as one message of plain text: what happened, what to do, and where the page is."""

from collections import Counter, defaultdict
from collections.abc import Callable
from typing import NamedTuple
from urllib.parse import quote

from survd.control.state.messages import EventKind
from survd.notify.item import Item, Tone

_MOST_SHOWN, _MOST_OF_A_KIND, _MOST_NAMED = 15, 5, 40
_ENDS_OF_A_COMMAND = EventKind.SWITCHED, EventKind.REFUSED, EventKind.UNCONFIRMED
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
    items = _without_ended_commands(items)
    shown, left_out = _choose(items)
    lines, advised = [], set[str]()
    for item in shown:
        lines.append(f"{when(item.time)}  {_headline(item)}")
        steps = [step for step in item.advice.split("\n") if step and step not in advised]
        advised.update(steps)
        lines += (f"To do: {_one_line(step)}" for step in steps)
        lines.append("")
    lines += map(_in_brief, left_out.values())
    blocks = {item.block for item in items}
    place = f"#block={quote(block, safe='')}" if len(blocks) == 1 and (block := min(blocks)) else ""
    lines.append(f"Page: {page}{place}")

    first = min(shown, key=lambda item: item.precedence)
    title = f"{plant}: {_headline(first)}"
    title = title if len(title) <= _LONGEST_TITLE else f"{title[:_LONGEST_TITLE]}..."
    more = f" (+{len(items) - 1:,} more)" * (len(items) > 1)
    return Message(title + more, "\n".join(lines), first.tone)


def _without_ended_commands(items: list[Item]) -> list[Item]:
    ended = {item.block: item.time for item in items if item.kind in _ENDS_OF_A_COMMAND}
    return [
        item
        for item in items
        if item.kind != EventKind.COMMAND or item.time >= ended.get(item.block, item.time)
    ]


def _choose(items: list[Item]) -> tuple[list[Item], dict[tuple[Tone, str], list[Item]]]:
    """The most pressing, in the order of time; and the rest, by kind."""
    shown, taken, left_out = list[Item](), Counter[tuple[Tone, str]](), defaultdict(list)
    most_of_a_kind = _MOST_OF_A_KIND if len(items) > _MOST_SHOWN else _MOST_SHOWN
    for item in sorted(items, key=lambda item: item.precedence):
        taken[kind := (item.tone, item.kind)] += 1
        if taken[kind] <= most_of_a_kind and len(shown) < _MOST_SHOWN:
            shown.append(item)
        else:
            left_out[kind].append(item)
    return sorted(shown, key=lambda item: item.time), left_out


def _in_brief(items: list[Item]) -> str:
    blocks = list(dict.fromkeys(item.block for item in items if item.block))
    where = ", ".join([*blocks[:_MOST_NAMED], *["..."] * (len(blocks) > _MOST_NAMED)])
    what = f"{_LABELS[items[0].tone]} {len(items):,} more ({items[0].kind.replace('_', ' ')})"
    return f"{what}: {where}" if where else what


def _headline(item: Item) -> str:
    return _one_line(f"{_LABELS[item.tone]} {item.block}{': ' * bool(item.block)}{item.text}")


def _one_line(text: str) -> str:
    """So that an operator's note or a device's answer cannot pass for a line of survd's."""
    return "".join(character if character.isprintable() else " " for character in text)
