"""What the plant file and the models say about load, with a row for each corrected channel."""

import zlib

import numpy as np

from survd.arrays import Floats, Ints, any_in_row
from survd.control.sensing.learned_forecast import Models
from survd.control.state.array_layout import Layout
from survd.plant.parameter import Law
from survd.prognosis.load.effect import Effect
from survd.prognosis.load.fitted_law import FittedLaw


class LoadSettings:
    """A block with fewer conditions than another has its last columns padded."""

    def __init__(self, layout: Layout, models: Models) -> None:
        blocks = layout.plant.blocks
        keys = [
            (name, unit, parameter)
            for name, block in blocks.items()
            for unit in block.units
            for parameter in block.corrected
        ]
        self.channels = np.array([layout.channels[key] for key in keys], dtype=np.int64)
        self.row_of = np.full(len(layout.channels), -1)
        self.row_of[self.channels] = np.arange(len(keys))

        shape = len(keys), max(len(block.conditions) for block in blocks.values())
        self.conditions = np.full(shape, -1)  # their channels
        self.stated = np.zeros(shape)  # NaN for the usual point
        self.unknown = np.zeros(shape, dtype=bool)  # no law is given for it, or fitted
        self._powers, self._slopes = np.zeros((2, *shape))
        self._fitted: dict[FittedLaw, Ints] = {}  # per row: the law's number for it, or −1
        self.fingerprint = np.zeros(len(keys))  # of all that its corrected readings depend on
        for row, (name, unit, parameter) in enumerate(keys):
            point, follows = blocks[name].conditions, blocks[name].parameters[parameter].follows
            law = models[name].law if name in models else None
            if law and parameter in law.parameters and set(law.conditions) == set(point):
                numbers = self._fitted.setdefault(law, np.full(len(keys), -1))
                numbers[row] = number = law.parameters.index(parameter)
                point = dict(zip(law.conditions, law.reference.tolist(), strict=True))
                fitted = law.gains[number].tolist(), law.offsets[number].tolist()
            else:
                fitted = None
            for column, (condition, value) in enumerate(point.items()):
                given, at = follows.get(condition, Law()), (row, column)
                self.conditions[at] = layout.channels[name, unit, condition]
                self.stated[at] = np.nan if value is None else value
                self._powers[at], self._slopes[at] = given.power or 0, given.slope or 0
                self.unknown[at] = not fitted and condition not in follows
            self.fingerprint[row] = zlib.crc32(repr((point, follows, fitted)).encode())

        self.is_live = any_in_row(self.unknown | np.isnan(self.stated))
        self.is_condition = np.isin(np.arange(len(layout.channels)), self.conditions)

    def effect(self, rows: Ints, points: Floats) -> Effect:
        """By the laws that are settled: those given, and those fitted."""
        given = Effect.of_formula(points, self._powers[rows], self._slopes[rows])
        fitted = Effect(np.ones(len(rows)), np.zeros(len(rows)))
        for law, numbers in self._fitted.items():
            if (own := numbers[rows] >= 0).any():
                at = points[own, : len(law.conditions)]
                fitted.gain[own], fitted.offset[own] = law.effect(numbers[rows[own]], at)
        return given.after(fitted)
