"""An order of the unknowns that keeps a factorisation sparse."""

from __future__ import annotations

import subprocess
import sys
import tempfile
import threading
from pathlib import Path

import numpy as np
import scipy

from svem_gui.progress import report

_LONG_FROM = 30_000
_PROGRAM = """
import sys, numpy, pymetis
graph = numpy.load(sys.argv[1])
adjacency = pymetis.CSRAdjacency(graph["starts"], graph["neighbours"])
numpy.save(sys.argv[2], numpy.asarray(pymetis.nested_dissection(adjacency)[0]))
"""


def nested_dissection(matrix: scipy.sparse.csr_array) -> np.ndarray:
    import pymetis

    pattern = scipy.sparse.csr_array(
        (np.ones(matrix.nnz, bool), matrix.indices, matrix.indptr), matrix.shape
    )
    upper = scipy.sparse.triu(pattern + pattern.T, 1, format="csr")
    graph = (upper + upper.T).tocsr()
    if graph.nnz == 0:
        return np.arange(matrix.shape[0])
    starts, neighbours = (
        a.astype(pymetis.zero_copy_dtype()) for a in (graph.indptr, graph.indices)
    )
    # METIS holds the interpreter lock, which would freeze a window that solves in a thread.
    if len(starts) > _LONG_FROM and threading.current_thread() is not threading.main_thread():
        order = _in_another_process(starts, neighbours)
        if order is not None:
            return order
    return np.asarray(pymetis.nested_dissection(pymetis.CSRAdjacency(starts, neighbours))[0])


def _in_another_process(starts: np.ndarray, neighbours: np.ndarray) -> np.ndarray | None:
    """None if Python cannot be started, as inside a frozen or embedding program."""
    if getattr(sys, "frozen", False) or not Path(sys.executable).name.startswith("python"):
        return None
    with tempfile.TemporaryDirectory() as folder:
        graph, order = Path(folder, "graph.npz"), Path(folder, "order.npy")
        np.savez(graph, starts=starts, neighbours=neighbours)
        command = [sys.executable, "-P", "-c", _PROGRAM, str(graph), str(order)]
        with subprocess.Popen(command, stderr=subprocess.DEVNULL) as process:
            try:
                while process.poll() is None:
                    report("Ordering the unknowns")
                    threading.Event().wait(0.02)
            finally:
                process.kill()
        return np.load(order) if process.returncode == 0 else None
