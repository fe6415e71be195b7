import pytest

from mopg_ros.estimator import EstimatorSettings, InputError


def test_a_whole_number_serves_for_a_float():
    assert repr(EstimatorSettings(stale_after=2).stale_after) == "2.0"


@pytest.mark.parametrize("value", [10**400, float("nan"), -1, True, "1"])
def test_a_bad_value_is_refused_by_name(value):
    with pytest.raises(InputError, match="stale_after must"):
        EstimatorSettings(stale_after=value)
