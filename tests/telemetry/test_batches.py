from tests.support import block
from tests.telemetry.wire import Wire

BLOCKS = 200


def messages_in_a_batch(wire, units):
    for count, unit in enumerate(units, 1):
        wire.send({"x": 1}, f"survd/test/telemetry/u{unit}")
        if wire.intake.has_batch(0.1):
            wire.second()
            return count
    return None


def test_a_batch_has_fewer_samples_if_they_are_of_many_channels():
    wire = Wire(*(block(f"b{n}", (f"u{n}", f"r{n}")) for n in range(BLOCKS)))
    of_many = messages_in_a_batch(wire, range(BLOCKS))
    assert messages_in_a_batch(wire, [0] * 1000) > 3 * of_many
    assert messages_in_a_batch(wire, range(BLOCKS)) == of_many
