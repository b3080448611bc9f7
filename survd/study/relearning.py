"""Learn a block afresh, and hold the new model against whatever forecasts for it now."""

from dataclasses import dataclass

import numpy as np

from survd.arrays import Floats
from survd.control.state.recommendation import Recommendation
from survd.plant.schema import Plant
from survd.prognosis.learned.model import Model
from survd.study.backtest import Backtest, backtest
from survd.study.endings import Endings
from survd.study.learning.fit import Fit
from survd.study.lives import FAILURE_COST, LIFE_SHARES
from survd.study.out_of_fold import has_learned
from survd.study.tune import tune

_WORTH_A_CHANGE = 0.001  # in life used, or in the chance of being late
_NO_FORECAST = 0.5  # the error that it counts as, and the most that any forecast does
_LIFE_GIVEN_UP = 0.05  # at most, for a better forecast; a young model keeps a wide margin


@dataclass(frozen=True)
class Contest:
    """No life counts for a model that has learned from it."""

    fit: Fit
    errors: dict[int, float]  # of the new model, by each life's fingerprint
    new_error: float
    old_error: float
    objection: str | None  # why the new model is not to be used
    recommendation: Recommendation | None  # for the winner


def relearn(
    plant: Plant, endings: Endings, in_use: Model | None, its_errors: dict[int, float]
) -> Contest:
    """`its_errors` are those that the model in use had out of fold."""
    fit, lives, block = Fit(endings), endings.with_margin, endings.block
    new = backtest(plant, lives, models=fit.models_without())
    old = backtest(plant, lives, models=[in_use] * len(lives))
    keys = [life.fingerprint(list(block.parameters)) for life in endings.lives]
    new_errors, old_errors = _errors(new, endings), _errors(old, endings)
    for number, life in enumerate(endings.lives):
        if has_learned(in_use, life):
            old_errors[number] = its_errors.get(keys[number], np.nan)
    both = ~np.isnan(new_errors + old_errors)
    new_error, old_error = (
        float(errors[both].mean()) if both.any() else _NO_FORECAST
        for errors in (new_errors, old_errors)
    )
    objection = None
    if not (block.has_limit or fit.forecasts):
        objection = "the signal gives too little warning to forecast from"
    elif new_error >= old_error:
        objection = "its error is no smaller"
    elif new.late > old.late:
        objection = "it would have been late more often"
    elif new.late == old.late and (new.life_used or 0) < (old.life_used or 0) - _LIFE_GIVEN_UP:
        objection = "it would have switched much earlier"
    # The old model's own lives would flatter it; the folds' models stand in for it.
    winner = old if objection and not in_use else new
    can_tune = block.policy in ("forecast", "linked") and (block.has_limit or winner is new)
    errors = {key: float(x) for key, x in zip(keys, new_errors, strict=True) if not np.isnan(x)}
    recommendation = _recommend(plant, endings, winner) if can_tune else None
    return Contest(fit, errors, new_error, old_error, objection, recommendation)


def _errors(played: Backtest, endings: Endings) -> Floats:
    """Per life, the mean of |Ta − T| / T at three shares of it; NaN if its end is not known."""
    errors = np.full(len(played.outcomes), np.nan)
    for number, (outcome, end) in enumerate(zip(played.outcomes, endings.ages, strict=True)):
        if end > 0:
            tas = np.array([outcome.forecast_by(share * end)[0] for share in LIFE_SHARES])
            errors[number] = np.fmin(np.abs(tas / end - 1), _NO_FORECAST).mean()
    return errors


def _recommend(plant: Plant, endings: Endings, played: Backtest) -> Recommendation | None:
    tuning = tune(endings, played.outcomes, plant.tick, FAILURE_COST)
    best, present = tuning.recommended, tuning.current
    gain = max(best.life_used - present.life_used, present.expected_late - best.expected_late)
    if not tuning.is_fit_to_use or gain < _WORTH_A_CHANGE:
        return None
    return Recommendation(
        d=str(best.d) if tuning.uses_d else None,
        kp=best.kp,
        lives=endings.count,
        life_used=best.life_used,
        expected_late=best.expected_late,
        present_life_used=present.life_used,
        present_expected_late=present.expected_late,
    )
