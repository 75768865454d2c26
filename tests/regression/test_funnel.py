import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from ddfc_fmi.regression.funnel import funnel


@given(
    seed=st.integers(0, 1000),
    rows=st.sampled_from([1, 2, 30, 2100]),
    tolerance_s=st.sampled_from([0, 0.001, 0.1, 0.37]),
    size=st.sampled_from([1e-12, 1, 1e9]),
    exact=st.booleans(),
)
def test_the_funnel_is_the_union_of_boxes_around_the_reference(
    seed, rows, tolerance_s, size, exact
):
    rng = np.random.default_rng(seed)
    time_s = 5 + np.cumsum(rng.choice([0, 0.05, 0.1], rows, p=[0.1, 0.3, 0.6]))
    values = size * rng.normal(size=rows).round(1)
    at_s = np.sort(rng.uniform(time_s[0], time_s[-1], 40))
    tolerance = 0 if exact else 0.01 * size
    lower, upper = funnel(time_s, values, at_s, tolerance_s, tolerance)
    for when_s, low, high in zip(at_s, lower, upper, strict=True):
        ends = np.interp([when_s - tolerance_s, when_s + tolerance_s], time_s, values)
        near = np.concatenate([ends, values[np.abs(time_s - when_s) <= tolerance_s]])
        expected = [near.min() - tolerance, near.max() + tolerance]
        np.testing.assert_allclose([low, high], expected, rtol=0, atol=1e-5 * size)
