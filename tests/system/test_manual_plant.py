"""The worked examples on telemetry, duty, relays and the simulator, with a real broker."""

import pytest

from tests.manual.examples import Reader
from tests.system.servers import free_port, program
from tests.system.test_relays import Devices

LOOKS = "survd check", "survd status", "survd events"  # repeated until they show what the page does


@pytest.fixture
def reader(tmp_path, broker):
    """The pages leave the broker and the daemon on their usual ports, and these are on others."""
    servers = f'mqtt.url = "{broker.url}"\nhttp.listen = "127.0.0.1:{free_port()}"\n'
    replace = {
        'name = "': f'{servers}name = "',
        "mosquitto_pub": f"{program('mosquitto_pub')} -h 127.0.0.1 -p {broker.port}",
        "--seed": f"--broker {broker.url} --seed",
    }
    with Reader(tmp_path, replace, repeat=LOOKS) as reader:
        reader.environment |= {"STATE_DIRECTORY": str(tmp_path / "state"), "TMPDIR": str(tmp_path)}
        yield reader


def test_telemetry(reader):
    reader.follow("guides/telemetry.md")
    reader.type("survd check plant.toml", "… bearing, current, vibration …")


def test_duty(reader):
    reader.follow("guides/duty.md")


def test_relays(reader, start, broker):
    devices = start(Devices(broker, on=["pump-a"]))
    reader.follow("guides/relays.md")
    assert devices.moves == [("pump-b", True), ("pump-a", False)]


def test_the_simulator(reader):
    reader.follow("reference/commands.md")
