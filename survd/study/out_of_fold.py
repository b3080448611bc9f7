"""A backtest in which no life is forecast by a model that has learned from it."""

from collections.abc import Callable

from survd.control.sensing.learned_forecast import Models
from survd.plant.schema import Plant
from survd.prognosis.learned.model import Model
from survd.study.backtest import Backtest, backtest
from survd.study.learning.fit import Fit
from survd.study.lives import Life


def has_learned(model: Model | None, life: Life) -> bool:
    if model is None:
        return False
    return life.fingerprint([one.name for one in model.inputs]) in model.fingerprints


def backtest_out_of_fold(
    plant: Plant,
    lives: list[Life],
    models: Models,
    *,
    ends_in_failure: bool = False,
    progress: Callable[[float], None] = lambda _: None,
) -> Backtest:
    """Where a block's model knows any of the lives, models are learned afresh without each fold."""
    chosen = [models.get(life.block) for life in lives]
    for name, model in models.items():
        own = [number for number, life in enumerate(lives) if life.block == name]
        if any(has_learned(model, lives[number]) for number in own):
            fit = Fit(plant.blocks[name], [lives[n] for n in own], ends_in_failure=ends_in_failure)
            for number, without in zip(own, fit.models_without(), strict=True):
                chosen[number] = without
    return backtest(plant, lives, progress, models=chosen, ends_in_failure=ends_in_failure)
