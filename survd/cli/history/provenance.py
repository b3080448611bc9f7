"""What a model file says of where it came from."""

from datetime import UTC, datetime

from survd.arrays import known
from survd.files.learned_model import LifeLearnedFrom, Provenance
from survd.study.learning.fit import Fit


def provenance(learned: Fit, plant: str, block: str, history: str) -> Provenance:
    names, endings = [one.name for one in learned.model.inputs], learned.endings
    return Provenance(
        plant=plant,
        block=block,
        history=history,
        learned_at=datetime.now(UTC).strftime("%Y-%m-%dT%H:%M:%SZ"),
        ends_in_failure=endings.ends_in_failure,
        ignored=learned.ignored,
        lives=[
            LifeLearnedFrom(
                unit=life.unit,
                samples=len(life.times),
                duration=life.duration,
                failure_age=known(age),
                fingerprint=life.fingerprint(names),
            )
            for life, age, used in zip(
                endings.lives, endings.failure_ages, learned.used, strict=True
            )
            if used
        ],
    )
