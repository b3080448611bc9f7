import pytest

from tests.system.servers import InfluxDb, Mosquitto, Spy, starting


@pytest.fixture
def start():
    """Start something, and end it when the test ends."""
    with starting() as start:
        yield start


@pytest.fixture
def broker(start, tmp_path):
    return start(Mosquitto(tmp_path))


@pytest.fixture
def influx(start, tmp_path):
    return start(InfluxDb(tmp_path))


@pytest.fixture
def spy(start, broker):
    return start(Spy(broker))
