"""The outline of a plant, from what was heard at its broker."""

from collections import defaultdict
from statistics import median

from survd.draft.grouping import Group, label_of, parameter_names, to_groups
from survd.draft.inert import listed, shown, to_toml, unused
from survd.draft.meanings import is_switch, is_value_key, signal_named
from survd.draft.outline import (
    MOST_BLOCKS,
    MOST_PARAMETERS,
    MOST_UNITS,
    DraftBlock,
    DraftParameter,
    Level,
    Offer,
    Outline,
)
from survd.draft.place import Place
from survd.draft.series import Series
from survd.draft.survey import Survey
from survd.draft.unit_names import find_units, with_placeholder
from survd.plant.signals import Signal

_UNEVEN = 3  # the longest gap over the usual one
_IDS_THAT_NEVER_RECUR, _MOST_NOTES = 5, 10


def outline_of(survey: Survey) -> Outline:
    outline = Outline(left_out=list(survey.left_out()))
    heard = {place: seen for place, seen in survey.series.items() if seen.count}
    series = _without_marks(_without_message_ids(heard, outline))
    groups = to_groups(list(series))
    taken = {unit for group in groups for unit in group.units}
    beyond = []
    for group in groups:
        if len(outline.blocks) >= MOST_BLOCKS:
            beyond.append(group.name)
        elif (block := _block(group, series)).parameters:
            name = unused(group.name, {*outline.blocks, *(() if block.units else taken)}, "-")
            block.units = block.units or [name]
            outline.blocks[name] = block
        else:
            outline.offers += block.offers
    if beyond:
        problem = f"a draft has at most {MOST_BLOCKS} blocks; narrow it with --topic"
        outline.left_out.insert(0, f"{listed(beyond)}: {problem}")
    return outline


def _without_message_ids(series: dict[Place, Series], outline: Outline) -> dict[Place, Series]:
    """An id of a whole message may be a device's, a tag's, or just that message's."""
    topics: defaultdict[str, list[Place]] = defaultdict(list)
    for place, seen in series.items():
        if seen.message_ids:
            topics[place.topic].append(place)
    series, of_units = dict(series), find_units(map(Place, topics))
    for topic, places in topics.items():
        ids = {place.match[: series[place].message_ids] for place in places}
        recur = any(series[place].count > 1 for place in places)
        is_new_each_time = not recur and len(ids) >= _IDS_THAT_NEVER_RECUR
        # A serial number would keep the topics of pump-a and pump-b from being alike.
        is_in_the_way = Place(topic) in of_units or any(place.has_key_twice for place in places)
        is_idle = len(ids) == 1 and (is_in_the_way or not recur)
        is_tag = any(not p.records and is_value_key(p.path) for p in places)
        if is_tag or not (is_new_each_time or is_idle):
            continue
        if is_new_each_time and len(outline.notes) < _MOST_NOTES:
            outline.notes.append(
                f"DECIDE: each message on {shown(topic)} had a new {shown(places[0].match[0][0])}. "
                "If those are devices, add match or listen longer."
            )
        for place in places:
            seen = series.pop(place)
            plain = place._replace(match=place.match[seen.message_ids :])
            if (first := series.setdefault(plain, seen)) is not seen:
                first.absorb(seen)
    if hidden := list(dict.fromkeys(place.topic for place in series if place.has_key_twice)):
        why = "messages and their entries have ids under one key, so match cannot tell them apart"
        outline.left_out.append(f"{listed(hidden)}: {why}")
    return {place: seen for place, seen in series.items() if not place.has_key_twice}


def _without_marks(series: dict[Place, Series]) -> dict[Place, Series]:
    """A quality of 0 or an unset clock passes for a reading, until a good one shows what it is."""
    marks = {
        place._replace(path=path)
        for place, seen in series.items()
        for path in (seen.time_path, seen.quality and seen.quality.quality_path)
        if path
    }
    return {place: seen for place, seen in series.items() if place not in marks}


def _block(group: Group, series: dict[Place, Series]) -> DraftBlock:
    units = group.units
    block = DraftBlock(units[:MOST_UNITS], notes=list(group.notes))
    if len(units) > MOST_UNITS:
        block.notes.append(f"Left out, as too many: the units {listed(units[MOST_UNITS:])}.")
    readings: dict[Place, dict[str, Series]] = {}
    for pattern, places in group.patterns.items():
        own = {unit: series[places[unit]] for unit in block.units or [""] if unit in places}
        if offer := _offer(pattern, list(own.values())):
            block.offers.append(offer)
        elif own:
            readings[pattern] = own
    kept, rest = list(readings)[:MOST_PARAMETERS], list(readings)[MOST_PARAMETERS:]
    if rest:
        block.notes.append(f"Left out, as too many: {listed(list(map(label_of, rest)))}.")
    names = parameter_names(kept)
    for pattern in kept:
        block.parameters[names[pattern]] = _parameter(pattern, readings[pattern], block.units)
    # A Sparkplug metric is sent only when it changes, and its node's death says when it is stale.
    gaps = [max(s.longest_gap for s in readings[p].values()) for p in kept if not p.metric]
    block.longest_gap = max(gaps) if gaps and all(gaps) else None
    return block


def _offer(pattern: Place, own: list[Series]) -> Offer | None:
    label, numbers = label_of(pattern), [seen for seen in own if seen.recent]
    states = [state for seen in own for state in seen.states]
    if numbers and all(is_switch(label, seen.low, seen.high) for seen in numbers):
        if not all({*seen.recent} <= {0, 1} for seen in numbers):
            return None
        states += sorted({int(number) for seen in numbers for number in seen.recent})
    elif numbers or not states:
        return None
    signal = signal_named(label)
    seen = ", ".join(dict.fromkeys(map(to_toml, states)))
    key = (signal or Signal.RUNNING).key
    return Offer(key, pattern.source(), seen, is_likely=signal is not None)


def _parameter(pattern: Place, own: dict[str, Series], units: list[str]) -> DraftParameter:
    levels = [
        Level(median(seen.recent), seen.low, seen.high, seen.count, unit)
        for unit, seen in own.items()
        if seen.recent
    ]
    first = max(own.values(), key=lambda seen: seen.count)
    parameter = DraftParameter(pattern.source(), levels, first.measure)
    source, note = parameter.source, parameter.notes.append
    if first.time_path and not first.time_moves and first.low < first.high:
        note(f"The time at {shown(first.time_path)} stood still, so it is not used.")
    elif first.time_path:
        source["time_path"] = _for_all(first.time_path, own, first)
        if first.lacks_zone:
            note('DECIDE: its times name no zone. Add timezone, as in "Europe/Berlin" or "UTC".')
    marked = [seen for seen in own.values() if seen.quality]
    if marked and (quality := marked[0].quality):
        path = _for_all(quality.quality_path or "", own, marked[0])
        if any(seen.quality_was_good for seen in marked):
            source["quality_path"] = path
        else:
            note(
                f"DECIDE: its quality was {shown(marked[0].first_quality)}, which is not known to "
                f"be good. Add quality_path = {to_toml(path)}, and good_quality if it is."
            )
    if silent := [unit for unit in units if unit not in own]:
        note(f"Not heard from {listed(silent)}.")
    if first.last_arrival is None:
        note("Only a retained message was seen, and survd takes no reading from those.")
    elif not pattern.metric and first.gaps and first.longest_gap > _UNEVEN * median(first.gaps):
        note("It came unevenly. If the device reports on change, add max_interval.")
    return parameter


def _for_all(path: str, own: dict[str, Series], seen: Series) -> str:
    """One unit's path, as it is for each of them."""
    unit = next(unit for unit, other in own.items() if other is seen)
    return with_placeholder(Place(path=path), unit).path
