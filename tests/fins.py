"""A fin whose mesh is far too coarse, as a document."""

import numpy as np

import svem_gui as sv
from svem_gui.document import mesh_edits
from svem_gui.document.problem_edits import configure
from svem_gui.document.setup import HeatLoad, OwnMaterial, Parameter, Wall
from svem_gui.document.state import State
from tests.meshes import grid


def fin_mesh():
    """100 mm square. With h = 100 on 1 mm of k = 10, its temperature decays within 10 mm."""
    mesh = grid(4, 4, (0, 100), (0, 100)).replace(parts=["fin"], length_unit="mm")
    (root,) = (c for c in sv.boundary_chains(mesh) if not mesh.points[c.vertices, 0].any())
    return mesh.replace(boundaries={"root": root.edges})


def fin(**settings):
    loads = HeatLoad("temperature", "root", ("100 °C",)), HeatLoad("convection", "", ("h", "0 °C"))
    return configure(
        mesh_edits.add(State(), [fin_mesh()]),
        study="thermal",
        wall=Wall("", "own", "1 mm"),
        own_materials=(OwnMaterial("own", "alloy", "10", "1000", "1000"),),
        parameters=(Parameter("h", "100"),),
        loads=loads,
        **settings,
    )


def celsius(points, h=100):
    """The exact temperature. At h = 100, 10 W go in at the root."""
    decay = np.sqrt(h / (10 * 0.001))
    return 100 * np.cosh(decay * (0.1 - points[:, 0] / 1000)) / np.cosh(decay * 0.1)
