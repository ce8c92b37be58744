import ctypes
import gc
import platform

import pytest

from tests.meshes import grid


class Heap(ctypes.Structure):
    _fields_ = tuple((f"field{number}", ctypes.c_size_t) for number in range(10))


def megabytes_in_use():
    """What malloc has handed out. The resident size also varies with what it keeps in reserve."""
    gc.collect()
    mallinfo2 = ctypes.CDLL(None).mallinfo2
    mallinfo2.restype = Heap
    heap = mallinfo2()
    return (heap.field4 + heap.field7) / 1e6


@pytest.mark.skipif(platform.libc_ver()[0] != "glibc", reason="it asks glibc's allocator")
@pytest.mark.slow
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
    # Each set of factors takes more than 10 MB. A leak stays, whereas a single reading can catch
    # a buffer that is gone by the next.
    assert min(used[-3:]) - min(used[:3]) < 10, used
