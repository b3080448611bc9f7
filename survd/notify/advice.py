"""What a person should do about each kind of alarm."""

from shlex import join

from survd.control.state.messages import EventKind

_ADVICE: dict[str, str] = {
    EventKind.ZONE: "Look at the unit. If no word of a switch follows, it is still in service.",
    EventKind.TRIP: "Find out why it stopped, and see that another unit runs.",
    EventKind.REFUSED: "Look at that reserve and its switchgear. Then run: {repaired} UNIT",
    EventKind.UNCONFIRMED: "See which unit is in service. Then run: {settle} UNIT",
    EventKind.NO_RESERVE: "Repair or free a reserve now. Then run: {repaired} UNIT",
    EventKind.RESERVE_LOST: "The next failure is an outage. Make a reserve fit.",
    EventKind.HELD: "Lift what holds it, or switch by hand: {switch}",
    EventKind.BUDGET: "Find the cause. Then run: {resume}",
    EventKind.STALE: "Check the sensor and its gateway.",
    EventKind.FROZEN: "Check the sensor and its gateway.",
    EventKind.UNGUARDED: "Check the block's signals, and watch it by hand until this clears.",
    EventKind.INHIBITED: "Remove the common cause.",
    EventKind.POSITION: "See which units are on.",
    EventKind.BROKER: "Check the broker, and watch the plant by hand until this clears.",
    EventKind.INFLUX: "Check InfluxDB. Switching goes on.",
    EventKind.STORAGE: "Check the disk that holds survd's state.",
    EventKind.ETCD: "Check etcd. Without a quorum nothing is switched.",
    EventKind.STANDBY: "Bring a standby node back.",
    EventKind.OVERLOAD: "Send less telemetry, or give survd a faster machine.",
    EventKind.RELOAD: "Mend the plant file, and reload. To list its faults: {check}",
    EventKind.NOTIFY: "Try the receivers: {check} --notify",
}
_OTHERWISE = "Look at survd's log."


def advice(kind: str, plant_path: str, block: str) -> str:
    commands = {word: command(word, plant_path) for word in ("repaired", "check")}
    commands |= {word: command(word, plant_path, block) for word in ("settle", "switch", "resume")}
    return _ADVICE.get(kind, _OTHERWISE).format(**commands)


def command(word: str, plant_path: str, *names: str) -> str:
    """Fit to be pasted into a shell, whatever the names hold."""
    end_of_flags = ["--"] if any(name.startswith("-") for name in names) else []
    return join(["survd", word, plant_path, *end_of_flags, *names])
