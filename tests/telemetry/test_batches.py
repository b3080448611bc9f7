from tests.support import block
from tests.telemetry.wire import Wire

BLOCKS = 300


def topics_until_full(wire):
    for count in range(1, BLOCKS + 1):
        wire.send({"x": 1}, f"survd/test/telemetry/u{count - 1}")
        if wire.intake.is_full:
            return count
    return None


def test_batches_are_small_only_for_a_while_after_an_urgent_sample():
    wire = Wire(*(block(f"b{n}", (f"u{n}", f"r{n}")) for n in range(BLOCKS)))
    assert topics_until_full(wire) is None
    wire.second({"x": 150}, topic="survd/test/telemetry/u0")
    assert topics_until_full(wire) < BLOCKS
    wire.now += 60
    wire.second()
    assert topics_until_full(wire) is None
