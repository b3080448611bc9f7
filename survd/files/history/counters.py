"""Sum the parameters that are counters, as the daemon does, so that a reset is no renewal."""

from dataclasses import replace

import numpy as np

from survd.arrays import Floats
from survd.files.history.options import ReadOptions
from survd.files.tables.table import quote
from survd.plant.schema import Plant
from survd.prognosis import counter
from survd.study.lives import Life


def with_counters_summed(
    lives: list[Life], records: list[Life], plant: Plant, options: ReadOptions
) -> list[Life]:
    """`lives` are the `records` after they were split at replacements, and are in order."""
    if options.raw is False:
        return lives
    whole = {(record.block, record.unit) for record in records}
    states: dict[tuple[str, str, str], Floats] = {}
    summed = []
    for life in lives:
        record = life.unit if (life.block, life.unit) in whole else life.unit.rpartition(" #")[0]
        values = dict(life.values)
        for name, parameter in plant.blocks[life.block].parameters.items():
            if not parameter.counter or name not in values:
                continue
            state = states.setdefault((life.block, record, name), counter.new_state())
            counter.start_at_zero(state)  # which leaves a record's first life as it is
            counts, heard = values[name], ~np.isnan(values[name])
            values[name] = counts.copy()
            values[name][heard] = counter.add_up(counts[heard], state)
            carried = (values[name] - counts)[heard]
            if len(carried) and not np.isclose(carried[0], carried[-1]):
                options.warn(
                    f"{quote(life.unit)}: the counter {name} is summed over its resets; if the "
                    "unit was replaced at one, give --replaced TIME"
                )
        summed.append(replace(life, values=values))
    return summed
