import numpy as np
import pytest

from survd.prognosis.learned.alarm import Alarm


def test_a_dead_sensor_does_not_dilute_the_alarm():
    alarm = Alarm(np.array([0.5, 0.5]), np.log(4))
    readings = np.array([[4, 4], [4, 1], [4, np.nan], [np.nan, np.nan]])
    assert alarm.share(readings, np.ones((4, 2))) == pytest.approx([1, 0.5, 1, 0])
