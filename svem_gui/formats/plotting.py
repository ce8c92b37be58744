"""A mesh in a pyvista window."""

from typing import Any

import numpy as np
import pyvista as pv

from svem_gui.errors import MeshError
from svem_gui.mesh import topology
from svem_gui.mesh.polymesh import PolyMesh
from svem_gui.mesh.triangulate import triangles

_MOST_EDGES_SHOWN = 50_000
_FOR_PLOTTER = ("off_screen", "window_size", "notebook", "theme")
_FOR_SHOW = ("screenshot", "return_img", "return_cpos", "cpos", "interactive", "jupyter_backend")


def plot(mesh: PolyMesh, scalars: str | None, options: dict[str, Any]) -> Any:
    """VTK draws a concave polygon wrongly, so it gets triangles, and the true edges apart."""
    corners, owners = triangles(mesh)
    surface = pv.PolyData.from_regular_faces(np.array(mesh.points), corners)
    if scalars is not None:
        _colour(surface, mesh, scalars, owners)
        # VTK would read what stands between dollar signs as markup, and | as a table's rule.
        title = scalars.replace("$", "＄").replace("|", "∣")
        options = {"scalar_bar_args": {"title": title}} | options
    elif len(mesh.parts) > 1 and "color" not in options:
        surface.cell_data["part"] = mesh.part_ids[owners] % 12
        options = {"cmap": "Set3", "clim": (-0.5, 11.5), "show_scalar_bar": False} | options
    showing = {name: options.pop(name) for name in _FOR_SHOW if name in options}
    plotter = pv.Plotter(**{name: options.pop(name) for name in _FOR_PLOTTER if name in options})
    if options.pop("show_edges", mesh.n_faces <= _MOST_EDGES_SHOWN):
        pairs = topology.edges(mesh).vertices
        lines = np.column_stack([np.full(len(pairs), 2), pairs]).ravel()
        edges = pv.PolyData(np.array(mesh.points), lines=lines)
        plotter.add_mesh(edges, color=options.pop("edge_color", "#303640"), lighting=False)
    if "background" in options:
        plotter.set_background(options.pop("background"))
    faces = plotter.add_mesh(surface, **options).mapper
    faces.SetResolveCoincidentTopologyToPolygonOffset()
    faces.SetRelativeCoincidentTopologyPolygonOffsetParameters(1, 1)
    return plotter.show(**showing)


def _colour(surface: Any, mesh: PolyMesh, name: str, owners: np.ndarray) -> None:
    if name in mesh.point_data:
        target, values = surface.point_data, mesh.point_data[name]
    elif name in mesh.face_data:
        target, values = surface.cell_data, mesh.face_data[name][owners]
    else:
        known = ", ".join(map(repr, [*mesh.point_data, *mesh.face_data])) or "none"
        raise MeshError(f"there is no array {name!r} to plot; the arrays are: {known}")
    target.set_scalars(np.where(np.isinf(values), np.nan, values), "shown")
