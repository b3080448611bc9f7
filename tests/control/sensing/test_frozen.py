import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st

from survd.control.sensing.frozen import FrozenSensors
from survd.control.state.array_layout import Layout
from survd.control.state.messages import Samples
from tests.support import Bench, plant


@settings(derandomize=True, database=None, deadline=None, max_examples=50)
@given(st.lists(st.tuples(st.integers(0, 1), st.integers(0, 2)), min_size=1), st.integers(1, 9))
def test_the_present_run_is_counted_alike_in_batches_of_any_size(readings, size):
    frozen, (channel, value) = FrozenSensors(Layout(plant())), np.array(readings).T
    times = np.arange(len(value), dtype=float)
    for first in range(0, len(value), size):
        frozen.hear(
            Samples(*(a[first : first + size] for a in (channel, times, value * 1.0, times)))
        )
    for one in set(channel):
        own = value[channel == one]
        run = len(own) - max((i + 1 for i in range(len(own)) if own[i] != own[-1]), default=0)
        assert frozen.state_arrays()["run_length"][one] == run
        assert frozen.state_arrays()["run_since"][one] == times[channel == one][-run]


def test_a_coarse_sensor_that_often_repeats_itself_is_not_suspected():
    bench = Bench().play(np.round(np.random.default_rng(1).normal(5, 0.3, 1500)), tick=3)
    assert bench.count("frozen") == 0
