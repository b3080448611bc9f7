import pytest

from tests.system.servers import InfluxDb, Mosquitto, Process, Spy


@pytest.fixture
def start():
    """Start something, and end it when the test ends."""
    started = []

    def start(thing):
        started.append(thing)
        return thing.start() if isinstance(thing, Process) else thing

    yield start
    for thing in reversed(started):
        thing.kill()
    for thing in started:
        if isinstance(thing, Process):
            print(thing.log[-3000:])
            assert "Traceback" not in thing.log


@pytest.fixture
def broker(start, tmp_path):
    return start(Mosquitto(tmp_path))


@pytest.fixture
def influx(start, tmp_path):
    return start(InfluxDb(tmp_path))


@pytest.fixture
def spy(start, broker):
    return start(Spy(broker))
