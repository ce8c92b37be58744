import ctypes
import gc
import sys
from pathlib import Path

import pytest

from tests.meshes import grid


def megabytes_in_use():
    gc.collect()
    ctypes.CDLL(None).malloc_trim(0)
    return int(Path("/proc/self/statm").read_text().split()[1]) * 4096 / 1e6


@pytest.mark.skipif(sys.platform != "linux", reason="it reads /proc")
def test_memory_stays_flat_over_repeated_solves(user, bench, load):
    load(grid(40, 40))
    user.step(2)
    user.type(bench.solve_page.fields["order"], 3)
    used, integrals = [], []
    for diffusion in range(1, 9):
        user.type(bench.solve_page.fields["diffusion"], diffusion)
        user.press("F5")
        integrals.append(user.session.result.facts["integral"] * diffusion)
        # Undo would keep each result, which is meant.
        user.menu("undo")
        user.step(2)
        used.append(megabytes_in_use())
    assert integrals == pytest.approx([0.0351442] * 8, rel=1e-4)
    # Each set of factors takes about 15 MB.
    assert used[-1] - used[2] < 20, used
