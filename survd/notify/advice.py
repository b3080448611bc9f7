"""What a person should do about an item, and what it means that an alarm has cleared."""

from dataclasses import dataclass, replace
from shlex import join

from survd.control.state.messages import EventKind
from survd.notify.item import Item, Tone

_ADVICE: dict[str, str] = {
    EventKind.COMMAND: "Nothing yet. Word follows when it is done, or if it is not.",
    EventKind.SHADOW: "Look at the unit. This is shadow mode, so nothing was sent.",
    EventKind.SWITCHED: "{repairs}",
    EventKind.ADOPTED: "{repairs}",
    EventKind.ZONE: "Look at the unit.",
    EventKind.TRIP: "Find out why it stopped, and see that another unit runs.",
    EventKind.REFUSED: "Look at that reserve and its switchgear.{repairs}",
    EventKind.UNCONFIRMED: "A switch was not confirmed. See what runs. Then run: {settle} UNIT",
    EventKind.NO_RESERVE: "It stays in service. Make a reserve fit now.{repairs}",
    EventKind.RESERVE_LOST: "The next failure is an outage. Make a reserve fit.",
    EventKind.HELD: "It stays in service. Lift what holds the switch, or run: {switch}",
    EventKind.BUDGET: "Find the cause. Then run: {resume}",
    EventKind.STALE: "Check the sensor and its gateway.",
    EventKind.FROZEN: "Check the sensor and its gateway.",
    EventKind.UNGUARDED: "Check the block's signals, and watch it by hand until this clears.",
    EventKind.INHIBITED: "Remove the common cause.",
    EventKind.POSITION: "See which units are on.",
    EventKind.BROKER: "Check the broker and [mqtt], and watch the plant by hand until this clears.",
    EventKind.INFLUX: "Check InfluxDB and [influx]. Switching goes on.",
    EventKind.STORAGE: "Check the disk that holds survd's state.",
    EventKind.ETCD: "Check etcd and [etcd]. While no node leads, nothing is switched.",
    EventKind.STANDBY: "Bring that node back.",
    EventKind.DUPLICATE: "Find out which of the two should run, and stop the other.",
    EventKind.OVERLOAD: "Send less telemetry, or give survd a faster machine.",
    EventKind.RELOAD: "Mend the plant file, and reload. To list its faults: {check}",
    EventKind.NOTIFY: "Try the receivers: {check} --notify",
}
_ENDINGS: dict[str, str] = {
    EventKind.TRIP: "the trip is over",
    EventKind.UNCONFIRMED: "the unit in service is known again",
    EventKind.NO_RESERVE: "no switch waits for a reserve",
    EventKind.RESERVE_LOST: "a reserve is fit again",
    EventKind.HELD: "no switch is held",
    EventKind.BUDGET: "the block is resumed",
}


@dataclass(frozen=True)
class Shell:
    """How an operator reaches this daemon from a shell on its machine."""

    plant_path: str
    needs_root: bool = False

    def command(self, word: str, *names: str) -> str:
        """Fit to be pasted, whatever the names hold."""
        end_of_flags = ["--"] * any(name.startswith("-") for name in names)
        sudo = ["sudo"] * self.needs_root
        return join([*sudo, "survd", word, self.plant_path, *end_of_flags, *names])


def advised(item: Item, shell: Shell, spent: list[str]) -> Item:
    """`spent` are the units of its block that await repair."""
    if item.tone is Tone.CLEARED:
        ending = _ENDINGS.get(item.kind, "this is over")
        return replace(item, text=f"{ending} (was: {item.text})")
    if item.advice:
        return item
    words = {word: shell.command(word, item.block) for word in ("settle", "switch", "resume")}
    repairs = "".join(f"\nRepair {u}. Then run: {shell.command('repaired', u)}" for u in spent)
    advice = _ADVICE.get(item.kind, "Look at survd's log.")
    advice = advice.format(repairs=repairs, check=shell.command("check"), **words)
    return replace(item, advice=advice.strip() or "Nothing. The old unit is a reserve.")
