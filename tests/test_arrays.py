import statistics

import numpy as np
import pytest

from survd.arrays import centred_median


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
