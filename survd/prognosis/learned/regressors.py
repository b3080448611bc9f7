"""Two ways from features to the share of life used, whose errors differ.

The forest keeps kinds of unit apart. The smoother draws fine distinctions within a kind.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from survd.arrays import Floats, Ints

_STRIDE = 5  # levels between two looks at which walks have ended


@dataclass(frozen=True)
class Forest:
    """The nodes of all trees, end to end. Each tree is in preorder, so a left child comes next."""

    roots: Ints
    feature: Ints  # −1 at a leaf
    value: Floats  # the threshold up to which one goes left; at a leaf, the answer
    right: Ints

    def votes(self, features: Floats) -> Floats:
        """Each tree's answer, per [row, tree]."""
        rows, width = features.shape
        node = np.tile(self.roots, rows)
        offset, flat = np.repeat(np.arange(rows) * width, len(self.roots)), features.ravel()
        walking = np.arange(len(node))
        while len(walking):
            at, row = node[walking], offset[walking]
            for _ in range(_STRIDE):
                at = self._children[2 * at + (flat[row + self.feature[at]] > self.value[at])]
            node[walking] = at
            walking = walking[self.feature[at] >= 0]
        return self.value[node].reshape(rows, -1)

    @cached_property
    def _children(self) -> Ints:
        """Left and right of each node in turn. A leaf leads to itself."""
        own = np.arange(len(self.feature))
        return np.where(self.feature < 0, own, [own + 1, self.right]).T.ravel()


@dataclass(frozen=True)
class Smoother:
    """Kernel regression on landmarks, which are examples from the lives that it learned from."""

    scale: Floats  # per feature
    landmarks: Floats  # [landmark, feature], already divided by the scale
    weights: Floats
    mean: float

    def distances(self, features: Floats) -> Floats:
        """Per [row, landmark]."""
        origin = self.landmarks[0]
        rows, landmarks = features / self.scale - origin, self.landmarks - origin
        squares = (rows**2).sum(axis=1)[:, None] + (landmarks**2).sum(axis=1)
        distances: Floats = np.sqrt(np.maximum(squares - 2 * rows @ landmarks.T, 0))
        return distances

    def answer(self, distances: Floats) -> Floats:
        answer: Floats = self.mean + kernel(distances) @ self.weights
        return answer


def kernel(distance: Floats) -> Floats:
    """Matérn 3/2."""
    likeness: Floats = (1 + distance) * np.exp(-distance)
    return likeness
