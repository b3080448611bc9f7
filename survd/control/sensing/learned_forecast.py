"""Ta from the learned model of each block that has one, or the reason why it gives none."""

import math
from collections.abc import Mapping
from enum import IntEnum
from typing import NamedTuple

import numpy as np

from survd.arrays import Bools, Floats, Ints, row_median
from survd.control.state.array_layout import Layout
from survd.prognosis.learned import alarm
from survd.prognosis.learned.life_summary import FEWEST_SAMPLES, summarise
from survd.prognosis.learned.model import Model
from survd.prognosis.refit_schedule import RefitSchedule
from survd.prognosis.tracker import BASELINE_SAMPLES, Tracks
from survd.prognosis.wear.find_trend import Life, Range, find_trend

Models = Mapping[str, Model]  # by block

_REFIT_AFTER = 0.005  # of age
_COST = 2  # of one forecast besides its inputs, in channels
_WATCHED = 0.75  # of its age: a model compares a unit with how it was when new


class ModelStatus(IntEnum):
    """Whether a block's model gives its forecast."""

    NO_MODEL = 0
    IN_USE = 1
    TOO_EARLY = 2
    SILENT = 3
    MET_LATE = 4
    UNFAMILIAR = 5

    @property
    def note(self) -> str | None:
        return {
            ModelStatus.TOO_EARLY: f"the model needs {FEWEST_SAMPLES} samples of each input",
            ModelStatus.SILENT: "an input of the model is not reporting",
            ModelStatus.MET_LATE: "the model needs a unit that has been watched from new",
            ModelStatus.UNFAMILIAR: "this unit is unlike any that the model learned from",
        }.get(self)


class Quota(NamedTuple):
    """How much fitting one evaluation may do."""

    most: int  # channels
    first: Bools  # the blocks that are fitted in any case


class _Group(NamedTuple):
    """The blocks that share one model."""

    model: Model
    blocks: Ints
    offsets: Ints  # [block, input]: each input's place among the channels of a slot
    schedule: RefitSchedule


class LearnedForecaster:
    def __init__(self, layout: Layout, models: Models, limited: Bools) -> None:
        self._layout = layout
        models = {name: model for name, model in models.items() if name in layout.blocks}
        sharing: dict[Model, list[str]] = {}
        for name, model in models.items():
            sharing.setdefault(model, []).append(name)
        self._groups = [self._group(model, names) for model, names in sharing.items()]
        self._first_channel = np.searchsorted(layout.channel_slot, np.arange(len(layout.slots)))
        self._has_limit = layout.any_per_block(limited)
        # Where no limit guards a block, the inputs of its model are what does.
        self.guarding_inputs = np.zeros(len(layout.channels), dtype=bool)
        for name, model in models.items():
            block = layout.plant.blocks[name]
            for unit in () if block.has_limit else block.units:
                self.guarding_inputs[
                    [layout.channels[name, unit, i.name] for i in model.inputs]
                ] = True
        self._cost = sum(group.offsets.size + _COST * len(group.blocks) for group in self._groups)
        self._ages = np.full((3, len(layout.blocks)), np.nan)
        self._familiar = np.zeros(len(layout.blocks), dtype=bool)

    def carry_on_from(self, before: "LearnedForecaster") -> None:
        """Blocks that keep their model keep their forecast."""
        kept = {(group.model, group.blocks.tobytes()): group for group in before._groups}
        self._groups = [kept.get((one.model, one.blocks.tobytes()), one) for one in self._groups]
        self._ages, self._familiar = before._ages, before._familiar

    def reset(self, channels: Ints) -> None:
        blocks = self._layout.channel_block[channels]
        for group in self._groups:
            group.schedule.reset(np.flatnonzero(np.isin(group.blocks, blocks)))

    def forecast(
        self, tracks: Tracks, slots: Ints, silence: Floats, age: Floats, quota: Quota
    ) -> tuple[Ints, Floats, Bools]:
        """Per block: its ModelStatus, Ta with its two ends, and whether a forecast was put off.

        An unfamiliar unit with no limit gets the trend of its health index, having no other.
        """
        model_status, put_off = np.zeros(len(age), dtype=np.int64), np.zeros(len(age), dtype=bool)
        for model, blocks, offsets, schedule in self._groups:
            channels = self._first_channel[slots[blocks], None] + offsets
            spans, heard_at = tracks.span[channels], age[blocks] - silence[channels].min(axis=1)
            state = np.full(len(blocks), ModelStatus.IN_USE)
            state[~(spans.min(axis=1) > _WATCHED * heard_at)] = ModelStatus.MET_LATE
            state[np.isnan(heard_at)] = ModelStatus.SILENT
            state[tracks.count[channels].min(axis=1) < FEWEST_SAMPLES] = ModelStatus.TOO_EARLY
            due = schedule.due(
                spans.max(axis=1),
                state == ModelStatus.IN_USE,
                math.ceil(quota.most * len(blocks) / self._cost),
                quota.first[blocks],
                self._ages[0, blocks] - age[blocks],
            )
            if len(due):
                self._refit(model, tracks, blocks[due], channels[due], heard_at[due])
            state[(state == ModelStatus.IN_USE) & np.isnan(schedule.fitted_span)] = (
                ModelStatus.TOO_EARLY
            )
            model_status[blocks], put_off[blocks] = state, schedule.outdated
        ages = np.where(model_status == ModelStatus.IN_USE, self._ages, np.nan)
        model_status[(model_status == ModelStatus.IN_USE) & ~self._familiar] = (
            ModelStatus.UNFAMILIAR
        )
        return model_status, ages, put_off

    def alarms(self, tracks: Tracks, slots: Ints, silence: Floats) -> Floats:
        """Per block, the share of the way to its model's alarm level; NaN if there is none."""
        shares = np.full(len(slots), np.nan)
        for model, blocks, offsets, _ in self._groups:
            if model.alarm:
                channels = self._first_channel[slots[blocks], None] + offsets
                latest = tracks.latest(channels.ravel(), np.full(channels.size, alarm.MEDIAN_OF))
                readings = row_median(latest).reshape(channels.shape)
                known = (tracks.count[channels] >= BASELINE_SAMPLES) & ~np.isnan(silence[channels])
                readings[~known] = np.nan
                shares[blocks] = model.alarm.share(readings, tracks.baseline[channels])
        return shares

    def _group(self, model: Model, names: list[str]) -> _Group:
        names = sorted(names, key=self._layout.blocks.__getitem__)
        places = (list(self._layout.plant.blocks[name].parameters) for name in names)
        offsets = [[place.index(one.name) for one in model.inputs] for place in places]
        return _Group(
            model,
            np.array([self._layout.blocks[n] for n in names]),
            np.array(offsets),
            RefitSchedule(len(names), _REFIT_AFTER),
        )

    def _refit(
        self, model: Model, tracks: Tracks, blocks: Ints, channels: Ints, age: Floats
    ) -> None:
        *ages, familiar = model.predict(
            summarise(tracks, channels.ravel()).reshape(*channels.shape, -1), age
        )
        self._ages[:, blocks], self._familiar[blocks] = np.where(familiar, ages, np.nan), familiar
        if (lost := ~familiar & ~self._has_limit[blocks]).any():
            profile, mean, sigma = model.estimator.fusion.index_of(tracks, channels[lost])
            one = np.ones(len(sigma))
            life = Life(profile, tracks.span[channels[lost, 0]], mean, sigma, one < 0, np.nan * one)
            trend = find_trend(life, Range(nominal=0 * one, low=np.nan * one, high=one))
            left = trend.time_to(one)
            ends = np.array([left, trend.earliest(left), trend.latest(left)])
            self._ages[:, blocks[lost]] = age[lost] + ends
