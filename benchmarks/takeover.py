"""From the loss of the leader to a switch by its standby, beside the length of the lease.

python -m benchmarks.takeover
"""

import signal
import tempfile
import time
from pathlib import Path

from survd.plant.schema import Etcd
from tests.system.cluster import Cluster
from tests.system.servers import wait_for

_ROUNDS = 5


def take_over(cluster: Cluster, fault: str) -> float:
    (leader, standby), rig = cluster.roles(), cluster.rig
    commands, broken = len(rig.commands), rig.active["pump"]
    started = time.monotonic()
    if fault == "cut off":
        cluster.cut(leader)
    else:
        signals = {"killed": signal.SIGKILL, "frozen": signal.SIGSTOP, "stopped": signal.SIGTERM}
        leader.process.send_signal(signals[fault])
    rig.fail("pump")
    wait_for(lambda: len(rig.commands) > commands)
    took = time.monotonic() - started

    cluster.cut(leader, False)
    if fault == "frozen":
        leader.process.send_signal(signal.SIGCONT)
    elif fault != "cut off":
        leader.process.wait()
        leader.start()
    wait_for(lambda: standby.block()["active"] != broken)
    rig.failed.discard(broken)
    standby.act("repaired", unit=broken)
    standby.act("resume", block="pump")
    return took


def main() -> None:
    lease = Etcd.model_fields["lease"].default
    with tempfile.TemporaryDirectory() as folder, Cluster(Path(folder)) as cluster:
        for fault in ("killed", "frozen", "cut off", "stopped"):
            worst = max(take_over(cluster, fault) for _ in range(_ROUNDS))
            print(
                f"leader {fault}: at worst {worst:.1f} s of {_ROUNDS}, {worst / lease:.2f} leases"
            )
        rig = cluster.rig
        print(f"{rig.failures} failures, {rig.switches} switches, faults: {rig.faults or 'none'}")


if __name__ == "__main__":
    main()
