"""Generators that aim at the singular points: no turn, half turns and negated quaternions."""

import numpy as np
from hypothesis import settings
from hypothesis import strategies as st

seeded = settings(derandomize=True, database=None, deadline=None, max_examples=60)

_entries = st.sampled_from([0.0, 1.0, -1.0, 1e-9]) | st.floats(-1, 1)
quaternions = (
    st.tuples(*[_entries] * 4)
    .map(np.array)
    .filter(lambda q: np.linalg.norm(q) > 0.1)
    .map(lambda q: q / np.linalg.norm(q))
)
vectors = st.tuples(*[st.floats(-3, 3)] * 3).map(np.array)
