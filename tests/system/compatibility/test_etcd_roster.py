"""A node of today's survd, with nothing on its disk, takes over from a leader of the release."""

from types import SimpleNamespace

import pytest

from tests.system.compatibility import used_plant
from tests.system.servers import Daemon, Etcd, Mosquitto, Spy, starting, wait_for

pytestmark = pytest.mark.xdist_group("released")


@pytest.fixture(scope="module")
def taken_over(released, tmp_path_factory):
    shared, then, now = map(tmp_path_factory.mktemp, ("shared", "then", "now"))
    with starting() as start:
        (member,), broker = map(start, Etcd.cluster(shared, 1)), start(Mosquitto(shared))
        plant = f'[etcd]\nendpoints = ["{member.url}"]\n{used_plant.BLOCKS}', broker.url
        spy = start(Spy(broker))
        old = start(Daemon(then, *plant, used_plant.TOP, python=released.python))
        wait_for(lambda: spy.status() == ["online"])
        commands = used_plant.use(old, spy)

        new = start(Daemon(now, *plant, used_plant.TOP)).online()
        wait_for(lambda: new.block("tuned")["kp"] == 0.7)
        before, standing_by = old.status(), new.status()
        assert (before["role"], standing_by["role"]) == ("leader", "standby")
        new.terminate()
        old.terminate()

        spy = start(Spy(broker))
        new = start(Daemon(tmp_path_factory.mktemp("empty"), *plant, used_plant.TOP))
        wait_for(lambda: "online" in spy.status())
        statuses = {"before": before, "standby": standing_by, "leader": new.status()}
        yield SimpleNamespace(daemon=new, spy=spy, commands=commands, statuses=statuses)


@pytest.mark.parametrize("role", ["standby", "leader"])
def test_the_roster(taken_over, role):
    used_plant.assert_as_left(taken_over.statuses[role])
    used_plant.assert_ages_go_on(taken_over.statuses["before"], taken_over.statuses[role])


@pytest.mark.parametrize("check", used_plant.CHECKS)
def test_what_follows_from_the_roster(taken_over, check):
    check(taken_over.daemon, taken_over.spy, taken_over.commands)
