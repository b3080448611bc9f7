"""All that a report says, as data."""

from dataclasses import asdict, dataclass
from typing import Self

from survd.control.recording.life_record import RecordedLife
from survd.control.reporting.json_documents import Document
from survd.control.state.messages import Event
from survd.plant.schema import Plant
from survd.study.report import looking_back
from survd.study.report.looking_ahead import Due, Repair, Spares, plan_for
from survd.study.report.looking_back import Alarm, NoReserve, PastLife, Switch
from survd.text.unix_time import rfc3339

_INSTANTS = "time", "since"


@dataclass(frozen=True)
class Findings:
    plant: str
    mode: str
    since: float
    time: float  # up to which it is known
    ahead: float
    repair: list[Repair]
    due: list[Due]
    spares: list[Spares]
    recommended: list[Document]
    switches: list[Switch]
    lives: list[PastLife]
    alarms: list[Alarm]
    no_reserve: list[NoReserve]

    @classmethod
    def of(
        cls,
        plant: Plant,
        status: Document,
        events: list[Event],
        lives: list[RecordedLife],
        period: tuple[float, float],
        ahead: float,
    ) -> Self:
        """`status` is as of the period's end."""
        since, time = period
        recommended = [
            {"block": name, "present_d": entry["d"], "present_kp": entry["kp"], **best}
            for name, entry in status["blocks"].items()
            if (best := entry.get("recommended"))
            and (best["d"] or entry["d"], best["kp"]) != (entry["d"], entry["kp"])
        ]
        return cls(
            *(plant.name, status["mode"], since, time, ahead),
            *plan_for(plant, status, lives, time, ahead),
            recommended=recommended,
            switches=looking_back.switches(events, since),
            lives=list(looking_back.past_lives(plant, lives, since)),
            alarms=looking_back.alarms(events, since),
            no_reserve=looking_back.without_reserve(events, since, time),
        )

    def document(self) -> Document:
        return asdict(
            self,
            dict_factory=lambda pairs: {
                key: rfc3339(value) if key in _INSTANTS and value is not None else value
                for key, value in pairs
            },
        )
