"""A backtest in which no life is forecast by a model that has learned from it."""

from collections.abc import Callable

from survd.control.sensing.learned_forecast import Models
from survd.plant.schema import Plant
from survd.prognosis.learned.model import Model
from survd.study.backtest import Backtest, backtest
from survd.study.endings import Endings
from survd.study.lives import Life


def has_learned(model: Model | None, life: Life) -> bool:
    if model is None:
        return False
    return life.fingerprint([one.name for one in model.inputs]) in model.fingerprints


def backtest_out_of_fold(
    plant: Plant,
    endings: dict[str, Endings],
    models: Models,
    progress: Callable[[float], None] = lambda _: None,
) -> Backtest:
    """Where a block's model knows any of the lives, models are learned afresh without each fold."""
    lives: list[Life] = []
    chosen: list[Model | None] = []
    for name, own in endings.items():
        lives += own.with_margin
        if any(has_learned(models.get(name), life) for life in own.lives):
            from survd.study.learning.fit import Fit  # with SciPy, which the trend does without

            chosen += Fit(own).models_without()
        else:
            chosen += [models.get(name)] * len(own.lives)
    ends_in_failure = any(own.ends_in_failure for own in endings.values())
    return backtest(
        plant, lives, progress, models=chosen, ends_in_failure=ends_in_failure, rough=True
    )
