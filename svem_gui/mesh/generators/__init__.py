"""Ready-made surfaces."""

from svem_gui.mesh.generators.catalogue import CELLS, SHAPES, generate
from svem_gui.mesh.generators.implicit import mesh_level_set

__all__ = ["CELLS", "SHAPES", "generate", "mesh_level_set"]
