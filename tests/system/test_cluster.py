import signal
import subprocess

import pytest

from tests.support import block, survd
from tests.system.cluster import Cluster
from tests.system.servers import Daemon, Etcd, program, wait_for


@pytest.fixture
def cluster(tmp_path):
    with Cluster(tmp_path, 'lease = "3s"') as cluster:
        yield cluster
        for node in cluster.nodes:
            print(node.log[-3000:])
            assert "Traceback" not in node.log
        assert cluster.rig.faults == []


def both_have(cluster, unit):
    wait_for(lambda: all(node.block()["active"] == unit for node in cluster.nodes))


def test_a_leader_killed_in_mid_switch(cluster):
    (leader, standby), rig, spy = cluster.roles(), cluster.rig, cluster.spy
    assert leader.act("pause", block="fan")[0] == leader.act("tune", block="fan", kp=0.7)[0] == 200
    assert standby.act("resume", block="fan")[0] == 409
    assert "stands by" in survd("status", standby.plant).stdout
    rig.answering = False
    rig.fail("pump")
    first = wait_for(lambda: spy.documents("command/pump"))[0]
    wait_for(lambda: standby.block()["zone"] == "failed")  # it tracks the same telemetry
    wait_for(lambda: rig.switches)  # and the moment for the first answer has passed

    leader.kill()
    rig.answering = True
    wait_for(lambda: standby.block()["active"] == "b")
    # The spy may hear the repeat later than the rig did.
    wait_for(lambda: spy.documents("command/pump")[-1]["epoch"] > first["epoch"])
    assert {command["id"] for command in spy.documents("command/pump")} == {first["id"]}
    assert (standby.block("fan")["paused"], standby.block("fan")["kp"]) == (True, 0.7)

    leader.start()
    both_have(cluster, "b")
    assert (cluster.roles(), rig.switches) == ((standby, leader), 1)
    said = len(spy.status())
    leader.kill()
    wait_for(lambda: spy.status()[said:] == ["offline", "online"])


def test_a_leader_that_is_frozen_and_then_one_that_is_cut_off(cluster):
    (leader, standby), rig = cluster.roles(), cluster.rig
    rig.answering = False
    rig.fail("pump")
    wait_for(lambda: rig.switches)
    leader.process.send_signal(signal.SIGSTOP)
    rig.answering = True
    wait_for(lambda: standby.block()["active"] == "b")
    rig.fail("pump")
    wait_for(lambda: standby.block()["active"] == "c")
    leader.process.send_signal(signal.SIGCONT)
    both_have(cluster, "c")

    leader, standby = cluster.roles()
    cluster.cut(leader)
    rig.fail("pump")
    wait_for(lambda: standby.block()["active"] == "d")
    assert leader.status()["role"] == "standby"
    wait_for(lambda: "etcd" in leader.alarms())
    cluster.cut(leader, False)
    both_have(cluster, "d")
    assert (rig.failures, rig.switches) == (3, 3)


def test_with_no_quorum_nothing_is_switched_until_it_is_back(cluster):
    rig = cluster.rig
    cluster.members[0].kill()
    rig.fail("fan")
    wait_for(lambda: all(node.block("fan")["active"] == "g" for node in cluster.nodes))

    cluster.members[1].kill()
    rig.fail("pump")
    for node in cluster.nodes:
        wait_for(lambda node=node: node.status()["role"] == "standby" and "etcd" in node.alarms())
    wait_for(lambda: cluster.spy.status()[-1] == "offline")
    assert cluster.spy.on("command/pump") == []
    cluster.members[0].start()
    both_have(cluster, "b")
    assert rig.switches == 2


def test_a_single_node_seeds_etcd_over_tls_and_never_follows_it_backwards(
    tmp_path, start, broker, spy
):
    key, certificate = tmp_path / "key.pem", tmp_path / "cert.pem"
    request = "req -x509 -newkey rsa:2048 -nodes -subj /O=test -addext subjectAltName=IP:127.0.0.1"
    command = [program("openssl"), *request.split(), "-keyout", key, "-out", certificate]
    subprocess.run(command, check=True, capture_output=True)
    tls = {"cert-file": certificate, "key-file": key, "trusted-ca-file": certificate}
    (member,) = map(start, Etcd.cluster(tmp_path, 1, tls | {"client-cert-auth": "true"}))
    files = f'ca_file = "{certificate}"\ncert_file = "{certificate}"\nkey_file = "{key}"'
    etcd = f'[etcd]\nendpoints = ["{member.url}"]\n{files}\n'

    def switch_alone(unit):
        alone = start(Daemon(tmp_path, block(units="abc"), broker.url)).online()
        alone.act("switch", block="pump")
        alone.act("settle", block="pump", unit=unit)
        alone.terminate()
        return start(Daemon(tmp_path, etcd + block(units="abc"), broker.url))

    node = switch_alone("b")
    wait_for(lambda: node.status()["role"] == "leader")
    assert node.act("pause")[0] == 200
    assert (node.block()["active"], node.terminate()) == ("b", 0)

    node = switch_alone("c")
    assert "later commands" in wait_for(lambda: node.status()["alarms"])[0]["text"]
    assert (node.status()["role"], node.block()["active"]) == ("standby", "c")
