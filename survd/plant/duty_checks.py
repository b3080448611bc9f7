"""Settings under which a trip or an idle reserve would be misread. Each gives the line to add."""

from collections.abc import Iterator
from itertools import combinations

from survd.plant.errors import Fault, Key
from survd.plant.schema import Block
from survd.plant.signals import Signal

_DEMAND = 'demand_when = { topic = "TOPIC" }, a signal that says the block is called to run'


def duty_warnings(key: Key, block: Block) -> Iterator[Fault]:
    if len(block.units) < 2:
        return
    if block.running_when and not block.demand_when:
        if _is_relay_state(block):
            problem = "is the relay's own state, so a relay that trips would pass for a stop"
            yield Fault((*key, "running_when"), f"{problem}; add {_DEMAND}")
        elif not block.fault_when:
            problem = "takes every stop as intended, so a trip would pass for one"
            yield Fault((*key, "running_when"), f"{problem}; add {_DEMAND}")
    yield from _confused_signals(key, block)
    at_zero = [
        name for name, p in block.parameters.items() if p.fails_at_zero and not p.follows_service
    ]
    if at_zero and block.judges_reserves and "standby" not in block.model_fields_set:
        yield Fault(
            key,
            f"a reserve that stands idle would be unfit, as its {at_zero[0]} would be 0; add "
            'standby = "idle", or standby = "hot" if reserves run too',
        )
    starts = block.demand_when or block.inhibit_when or block.prove or block.standby == "idle"
    if starts and block.start_time is None and block.switch_time == 0:
        problem = "a unit that is running up would be taken to have failed"
        yield Fault(key, f'{problem}; add start_time = "10s", or however long that takes')


def _confused_signals(key: Key, block: Block) -> Iterator[Fault]:
    conditions = block.signals
    for first, second in combinations(conditions, 2):
        if _meaning(block, first) == _meaning(block, second):
            problem = f"is the same signal as {first.key}, so one of them would be misread"
            yield Fault((*key, second.key), f"{problem}; give it its own topic or path")
    if block.demand_when and block.demand_when.parameter:
        source = block.parameters.get(block.demand_when.parameter)
        if source and source.fails_at_zero:
            problem = "is a reading that falls with a trip, which would pass for a stop"
            yield Fault((*key, "demand_when"), f"{problem}; replace it with {_DEMAND}")


def _meaning(block: Block, signal: Signal) -> tuple[object, ...]:
    test, source = block.signals[signal], block.source_of(signal)
    in_message = source.topic, source.records, source.path or signal.value, source.match
    place = test.parameter or source.sparkplug or in_message
    return place, test.above, test.below, test.equals


def _is_relay_state(block: Block) -> bool:
    source = block.source_of(Signal.RUNNING)
    if metric := source.sparkplug:
        relays = ((relay.sparkplug, unit) for unit, relay in block.relays.items())
        return any(own and own.of_unit(unit) == metric.of_unit(unit) for own, unit in relays)
    return any(
        (relay.state_topic, relay.state_path)
        == tuple(text and text.replace("{unit}", unit) for text in (source.topic, source.path))
        for unit, relay in block.relays.items()
    )
