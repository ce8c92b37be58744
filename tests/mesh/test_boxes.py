import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from svem_gui.mesh.boxes import overlapping


@given(
    seed=st.integers(0, 10**6),
    count=st.sampled_from([1, 7, 300, 1500]),
    n_groups=st.sampled_from([1, 2, 50]),
)
def test_the_tree_finds_what_comparing_all_pairs_finds(seed, count, n_groups):
    random = np.random.default_rng(seed)
    low = random.random((count, 3))
    high, groups = (
        low + random.random((count, 3)) ** 6 / 10 ** (seed % 2),
        (low[:, 0] * n_groups).astype(int),
    )
    meets = ((low[:, None] <= high) & (high[:, None] >= low)).all(axis=2)
    expected = np.argwhere(meets & (groups[:, None] < groups)).tolist()
    assert sorted(np.concatenate(list(overlapping(low, high, groups))).tolist()) == expected
