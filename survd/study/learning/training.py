"""Train the forest and the smoother on examples from lives, censored ones included."""

from dataclasses import replace

import numpy as np

from survd.arrays import Floats
from survd.prognosis.learned.model import Estimator
from survd.prognosis.learned.regressors import Forest, Smoother, kernel
from survd.study.learning.examples import Examples
from survd.study.learning.fusion_weights import learn_fusion

_TREES, _DRAFT_TREES = 64, 16
_LANDMARKS = 250
_RIDGE = 0.1
_OUTLIER = 0.03  # a miss in the share of life beyond which its pull stops growing
_REWEIGHTINGS = 3
_COMPLETIONS = 2


def train(examples: Examples, failure_ages: Floats, decisive: list[int]) -> Estimator:
    """`failure_ages` is per life, and NaN for a censored one.

    A censored life is completed by the forecast at its last example, where most is known of it,
    and counts by the share of it that was seen. Leaving it out would teach only the short lives.
    """
    last = examples.where(examples.lasts)
    censored = last.where(np.isnan(failure_ages[last.life]))
    lives, weights = failure_ages.copy(), np.ones(len(failure_ages))
    for _ in range(_COMPLETIONS if len(censored.life) else 0):
        draft = _estimator(examples, lives, weights, decisive, _DRAFT_TREES)
        seen = draft.estimate(censored.summaries, censored.age).share
        lives[censored.life], weights[censored.life] = censored.age / seen, seen**2
    return _estimator(examples, lives, weights, decisive, _TREES)


def _estimator(
    examples: Examples, lives: Floats, weights: Floats, decisive: list[int], trees: int
) -> Estimator:
    examples = examples.where(~np.isnan(lives[examples.life]))
    share, weight = examples.age / lives[examples.life], weights[examples.life]
    fusion = learn_fusion(examples, share, decisive)
    features = fusion.features(examples.summaries, examples.age)
    return Estimator(
        fusion, grow_forest(features, share, weight, trees), _smoother(features, share, weight)
    )


def grow_forest(features: Floats, share: Floats, weight: Floats, trees: int) -> Forest:
    from sklearn.ensemble import ExtraTreesRegressor

    forest = ExtraTreesRegressor(
        trees, min_samples_leaf=2, max_features=0.6, random_state=0, n_jobs=-1
    )
    grown = [tree.tree_ for tree in forest.fit(features, share, weight).estimators_]
    roots = np.cumsum([0, *(tree.node_count for tree in grown[:-1])])
    leaf = np.concatenate([tree.children_left < 0 for tree in grown])
    answer = np.concatenate([tree.value.ravel() for tree in grown])
    right = [tree.children_right + root for tree, root in zip(grown, roots, strict=True)]
    return Forest(
        roots=roots,
        feature=np.where(leaf, -1, np.concatenate([tree.feature for tree in grown])),
        value=np.where(leaf, answer, np.concatenate([tree.threshold for tree in grown])).round(5),
        right=np.where(leaf, 0, np.concatenate(right)),
    )


def _smoother(features: Floats, share: Floats, weight: Floats) -> Smoother:
    # A feature that hardly varied must not make the slightest departure look like a vast one.
    scale = np.maximum(features.std(axis=0), 0.03) * np.sqrt(features.shape[1])
    chosen = np.random.default_rng(0).permutation(len(share))[:_LANDMARKS]
    blank = Smoother(scale, features[chosen] / scale, np.zeros(len(chosen)), float(share.mean()))
    basis, target = kernel(blank.distances(features)), share - blank.mean
    penalty = _RIDGE * basis[chosen] + 1e-8 * np.eye(len(chosen))
    pull = weight
    for _ in range(_REWEIGHTINGS):  # Huber's loss
        weights = np.linalg.solve(basis.T * pull @ basis + penalty, basis.T * pull @ target)
        pull = weight * _OUTLIER / np.maximum(np.abs(basis @ weights - target), _OUTLIER)
    return replace(blank, weights=weights.astype(float))
