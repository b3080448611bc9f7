"""Write an outline as a plant file, with a comment wherever the user must decide."""

import math
from collections.abc import Iterator

from survd.draft.inert import escaped, shown, to_key, to_toml
from survd.draft.outline import MOST_SIGNALS, DraftBlock, DraftParameter, Level, Offer, Outline

_SHORTEST_STALE, _GAPS_TO_STALE = 10, 3
_MOST_LEVELS, _MOST_LOOSE_SIGNALS = 4, 20


def to_text(outline: Outline, top: dict[str, str], mqtt: dict[str, str], origin: str) -> str:
    """`top` has the plant's name, and `origin` says what it was drafted from."""
    lines = [
        f"# A survd plant file, drafted from {origin}.",
        "# Settle each DECIDE, the limits above all, and delete what you do not need.",
        "# Then run `survd check` on it.",
        *_comments(outline.notes),
        *_keys(top),
        'mode = "shadow"  # decides and records, but sends no command; "auto" switches',
        "",
        "[mqtt]",
        *(_keys(mqtt) if mqtt else ['url = "mqtt://127.0.0.1:1883"  # DECIDE: your broker']),
    ]
    for name, block in outline.blocks.items():
        lines += _block(name, block)
    if outline.offers:
        lines += ["", "# Signals of no block above. Move any that belongs to one:"]
        lines += _offers(outline.offers, _MOST_LOOSE_SIGNALS)
    if outline.left_out:
        lines += ["", "# Left out:", *(f"# - {note}" for note in outline.left_out)]
    # Whatever a note holds, it cannot leave its line.
    return "".join(f"{escaped(line)}\n" for line in lines)


def _keys(table: dict[str, str]) -> list[str]:
    return [f"{key} = {to_toml(value)}" for key, value in table.items()]


def _comments(notes: list[str]) -> list[str]:
    return [f"# {note}" for note in notes]


def _block(name: str, block: DraftBlock) -> Iterator[str]:
    table = f"blocks.{to_key(name)}"
    yield from ("", f"[{table}]", *_comments(block.notes))
    if len(block.units) > 1:
        yield "# DECIDE: the first unit is taken to be in service, and the rest to be its reserves."
        yield f"units = {to_toml(block.units)}"
        yield '# switch_time = "10s"  # DECIDE: how long a switchover takes'
        yield '# standby = "idle"  # DECIDE: if a reserve stands still; "hot" if it runs too'
    else:
        yield f"units = {to_toml(block.units)}  # with no reserve, it is only watched"
    if gap := block.longest_gap:
        seconds = max(_SHORTEST_STALE, math.ceil(_GAPS_TO_STALE * gap))
        stale = f"{seconds}s" if seconds < 120 else f"{math.ceil(seconds / 60)}min"
        yield f'stale_after = "{stale}"  # readings came up to {_figure(gap, 3)} s apart'
    if block.offers:
        yield "# DECIDE: if it ever stops, say how to tell, or a stop may be taken for a failure:"
        yield from _offers(block.offers, MOST_SIGNALS)
    for label, parameter in block.parameters.items():
        yield from ("", f"[{table}.parameters.{to_key(label)}]", *_parameter(parameter))


def _offers(offers: list[Offer], most: int) -> Iterator[str]:
    for offer in sorted(offers, key=lambda offer: not offer.is_likely)[:most]:
        doubt = "" if offer.is_likely else "; its name does not say what it means"
        yield f"# {offer.key} = {to_toml(offer.source)}  # seen: {offer.seen}{doubt}"
    if len(offers) > most:
        yield f"# and {len(offers) - most:,} more"


def _parameter(parameter: DraftParameter) -> Iterator[str]:
    yield from _keys(parameter.source)
    if parameter.measure and parameter.measure.isprintable():
        yield f"unit = {to_toml(parameter.measure)}"
    yield from _comments(parameter.notes)
    yield from map(_level, parameter.levels[:_MOST_LEVELS])
    # A unit that stands idle reads 0, which is not its healthy level.
    if usual := next((level.usual for level in parameter.levels if level.usual), None):
        yield f"# nominal = {_figure(usual)}  # if that is healthy; else each unit's is learned"
    yield "# high =  # DECIDE: the reading at which a unit has failed; or low, or both"


def _level(level: Level) -> str:
    whose = f" of {shown(level.unit)}" if level.unit else ""
    if level.low == level.high:
        return f"# Readings{whose}: {level.readings:,}, all {_figure(level.low)}"
    span = f"from {_figure(level.low)} to {_figure(level.high)}"
    return f"# Readings{whose}: {level.readings:,}, {span}, {level.when} {_figure(level.usual)}"


def _figure(number: float, digits: int = 5) -> str:
    return repr(float(f"{number:.{digits}g}")).removesuffix(".0")
