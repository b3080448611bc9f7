"""Why a switch in a backtest came too late, in words."""

import numpy as np

from survd.plant.quantities import format_duration
from survd.plant.schema import Block
from survd.study.backtest import Outcome
from survd.study.warning_time import warning_time


def why_late(outcome: Outcome, block: Block) -> str | None:
    if not outcome.late or (life := outcome.failure_age) is None:
        return None
    needed = f"a switch takes {format_duration(outcome.switch_time)}"
    if life <= outcome.switch_time:
        return f"it failed {format_duration(life)} after its first reading, and {needed}"
    if block.policy in ("sample", "mean"):
        return f'policy "{block.policy}" waits for the limit, and {needed}'
    warning = warning_time(outcome.life, block, life)
    if warning <= outcome.switch_time:
        return f"its readings gave {format_duration(warning)} of warning, and {needed}"
    in_time = outcome.life.times - outcome.life.start <= life - outcome.switch_time
    ta = outcome.forecast_at(1 - outcome.switch_time / life)[0]
    if np.isnan(ta):
        return (
            f"there was no forecast in time, from {int(in_time.sum()):,} readings; in hindsight "
            f"they gave {format_duration(warning)} of warning"
        )
    if (ta - 1) * life > outcome.switch_time / 2:
        return (
            f"the last forecast in time put the limit {format_duration((ta - 1) * life)} too late"
        )
    return (
        "it was forecast, but the drift could still have been a step, a cycle or a change of load"
    )
