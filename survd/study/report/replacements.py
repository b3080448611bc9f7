"""When a block's units will need replacing, by simulating its future many times over.

A life ends by wear, at a log-normal age, or by chance, at a constant rate. Each run draws the
parameters of both afresh from what the recorded lives leave open, so few lives give a wide answer.
"""

from typing import NamedTuple

import numpy as np
from numpy.random import Generator
from scipy.special import log_ndtr, ndtri_exp

from survd.arrays import Floats
from survd.prognosis.wear.trend import Z90

RUNS = 4000
_USUAL_SPREAD = 0.2  # of ln(life); it counts as two more lives
_ONE_BY_ONE = 500  # lives in a run, after which the rest are counted by the normal law


class Record(NamedTuple):
    """What is known of how a block's lives end."""

    worn_at: Floats  # the ages at which wear ended lives
    accidents: int  # lives that ended otherwise
    service: float  # the running time of all lives
    rated_rate: float  # of accidents, per second


class TimeLeft(NamedTuple):
    """Running time until the switch, with its 90% interval."""

    expected: float
    earliest: float
    latest: float


class Future:
    """Each array has a row per run. Times are running time."""

    def __init__(self, record: Record, random: Generator) -> None:
        self._random, logs = random, np.log(record.worn_at)
        self._mu, self._sigma = np.full(RUNS, np.inf), np.zeros(RUNS)
        if count := len(logs):
            # The normal–inverse-χ² posterior of ln(life).
            squares = 2 * _USUAL_SPREAD**2 + count * logs.var()
            self._sigma = np.minimum(np.sqrt(squares / random.chisquare(count + 1, RUNS)), 1.5)
            self._mu = random.normal(logs.mean(), self._sigma / np.sqrt(count))
        self._rate = np.full(RUNS, float(record.rated_rate))
        if record.accidents and record.service:
            self._rate += random.gamma(record.accidents + 0.5, 1 / record.service, RUNS)

    def time_left(self, age: float, forecast: TimeLeft | None) -> tuple[Floats, TimeLeft | None]:
        """Until wear ends a life, and the forecast if that is what it goes by.

        Past lives take its place where they say more, and it does not contradict them.
        """
        by_age = self._beyond(age) - age
        if forecast is None:
            return by_age, None
        z, middle = self._random.standard_normal(RUNS), max(forecast.expected, 1e-9)
        end = np.where(z < 0, max(forecast.earliest, 0.01 * middle), max(forecast.latest, middle))
        by_forecast: Floats = middle * (end / middle) ** (np.abs(z) / Z90)
        agree = forecast.earliest <= np.median(by_age) <= forecast.latest
        return (
            (by_age, None)
            if agree and _width(by_age) < _width(by_forecast)
            else (by_forecast, forecast)
        )

    def replacements(self, first: Floats, running: float) -> Floats:
        """How many one position needs in so much `running` time. `first` is the present life's."""
        count, used = np.zeros(RUNS), self._or_an_accident(first)
        for _ in range(_ONE_BY_ONE):
            if not (ended := used <= running).any():
                return count
            count += ended
            used = used + self._new_life()
        lives, rest = np.array([self._new_life() for _ in range(_ONE_BY_ONE)]), used <= running
        mean, sd = lives[:, rest].mean(axis=0), lives[:, rest].std(axis=0)
        more = (running - used[rest]) / mean
        count[rest] += 1 + np.maximum(self._random.normal(more, np.sqrt(more) * sd / mean), 0)
        return np.floor(count)

    def _new_life(self) -> Floats:
        return self._or_an_accident(np.exp(self._random.normal(self._mu, self._sigma)))

    def _beyond(self, age: float) -> Floats:
        """Lives that are longer than `age`."""
        if np.isinf(self._mu).all():
            return self._mu
        survives = log_ndtr((self._mu - np.log(max(age, 1e-9))) / self._sigma)
        z = -ndtri_exp(survives + np.log1p(-self._random.random(RUNS)))
        lives: Floats = np.maximum(np.exp(self._mu + self._sigma * np.minimum(z, 40)), age)
        return lives

    def _or_an_accident(self, lives: Floats) -> Floats:
        accidents = self._random.exponential(1 / np.maximum(self._rate, 1e-100), RUNS)
        return np.where(accidents < lives, accidents, lives)


def _width(times: Floats) -> float:
    return float(np.ptp(np.quantile(times, [0.1, 0.9]))) if np.isfinite(times).all() else np.inf
