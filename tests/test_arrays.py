import statistics

import numpy as np
import pytest
from scipy.special import ndtr

from survd.arrays import centred_median, normal_cdf


@pytest.mark.parametrize("width", [3, 7, 9])
def test_a_centred_median_of_any_number_of_values(width):
    random, half = np.random.default_rng(0), width // 2
    for count in range(2 * width):
        values = random.random(count)
        expected = [
            statistics.median(values[np.clip(range(at - half, at + half + 1), 0, count - 1)])
            for at in range(count)
        ]
        assert centred_median(values, width).tolist() == expected


def test_the_normal_distribution_agrees_with_scipy_far_into_the_tail():
    z = np.append(np.linspace(-37, 12, 197), [-np.inf, -50, np.inf, np.nan]).reshape(3, -1)
    np.testing.assert_allclose(normal_cdf(z), ndtr(z), rtol=1e-12)
