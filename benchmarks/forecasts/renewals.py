"""How often a renewal is seen, and how often one is seen where there was none."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import pairwise
from pathlib import Path

import numpy as np

from benchmarks.forecasts.records import ONE_PARAMETER, Record, public, simulated
from benchmarks.forecasts.scores import print_table
from benchmarks.forecasts.signals import WEARING, healthy_lives, wearing_lives
from survd.control.controller import Controller
from survd.control.state.messages import EventKind, Samples
from survd.study.failures import failure_age
from survd.study.lives import Life, rows_of
from survd.study.renewals import split_at_renewals
from survd.study.replay_plant import arrange

_LOOKS = 400  # evaluations in the longest record


def renewals(data: Path, seed: int) -> None:
    """Lives that are replaced at 80 to 100% and joined in pairs; and lives that are left alone."""
    real = [public(data, name) for name in (*ONE_PARAMETER, "crack-sparse", "cutter", "cell-nasa")]
    made = [life for kind in WEARING for life in wearing_lives(kind, 20, seed)]
    healthy = [life for period in (60, 3600) for life in healthy_lives(10, seed, period, 2000)]
    random = np.random.default_rng(seed)

    def rows() -> Iterator[list[str]]:
        for record in [
            *real,
            simulated("simulated wear", made, 1),
            simulated("healthy", healthy, 1),
        ]:
            pairs = record._replace(lives=list(_joined(record, random)))
            yield [record.name, *_counts(pairs), *_counts(record)]

    headings = "Seen in a history", "Seen live", "False in a history", "False live"
    print_table(("Set", *headings), rows())


def _joined(record: Record, random: np.random.Generator) -> Iterator[Life]:
    ends = ((life, failure_age(life, record.block)) for life in record.lives)
    cut = [
        rows_of(life, life.times - life.start <= end * random.uniform(0.8, 1))
        for life, end in ends
        if end and end > life.duration / 2
    ]
    for old, new in pairwise(cut):
        times = new.times - new.start + old.end + np.median(np.diff(old.times))
        values = {name: np.append(old.values[name], new.values[name]) for name in old.values}
        yield replace(old, times=np.append(old.times, times), values=values)


def _counts(record: Record) -> list[str]:
    if not record.lives:
        return ["", ""]
    split = sum(len(split_at_renewals(life, record.block)) > 1 for life in record.lives)
    return [f"{count} of {len(record.lives)}" for count in (split, _seen_live(record))]


def _seen_live(record: Record) -> int:
    arranged = arrange(record.plant, record.lives, [None] * len(record.lives))
    controller, parts = Controller(arranged.plant), []
    for block, unit, life in arranged.placements:
        controller.begin_record(block, unit, 0)
        for name, values in life.values.items():
            channel = np.full(len(values), controller.layout.channels[block, unit, name])
            parts.append(np.array([channel, life.times, values])[:, ~np.isnan(values)])
    channel, time, value = np.concatenate(parts, axis=1)
    samples, seen = Samples(channel.astype(np.int64), time, value, time), set[str]()
    for last, now in pairwise([-1, *np.linspace(0, time.max(), _LOOKS)]):
        controller.observe(samples.select((last < time) & (time <= now)))
        events = controller.evaluate(now).events
        seen.update(event.block for event in events if event.kind is EventKind.RENEWED)
    return len(seen)
