"""Run a simulation, and hold it to known values."""

import numpy as np

from survd import analyze
from tests.support import HOUR


def simulate(model, relative_error=0.05, method="simulation", **options):
    return analyze(model, method=method, relative_error=relative_error, **options)


def errors(result):
    """The half-widths of the intervals of P(T) and Q(T)."""
    sampling = result.simulation
    return np.ptp([sampling.probability_interval, sampling.unavailability_interval], axis=1) / 2


def assert_agrees(result, p=None, q=None, their_errors=0, mttf=None):
    """Within twice the 95% interval, which is four standard errors. `mttf` is in hours."""
    assert result.simulation.stopped_by == "relative_error"
    bounds = 2 * np.hypot(errors(result), their_errors)
    assert p is None or abs(result.probability - p) <= bounds[0]
    assert q is None or abs(result.unavailability - q) <= bounds[1]
    assert mttf is None or abs(result.mttf - mttf * HOUR) <= np.ptp(result.simulation.mttf_interval)
