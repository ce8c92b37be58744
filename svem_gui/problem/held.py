"""Values that are held on faces, on lines or at points."""

from dataclasses import dataclass

import numpy as np

from svem_gui.mesh import topology
from svem_gui.problem.places import Selection
from svem_gui.vem.curved_space import CurvedSpace
from svem_gui.vem.fields import Field
from svem_gui.vem.sites import Sites, at_vertices
from svem_gui.vem.space import Space


@dataclass(frozen=True, eq=False)
class Held:
    place: Selection
    value: Field
    nodes: np.ndarray  # the degrees of freedom that are values; one may be listed twice
    sites: Sites
    dofs: np.ndarray  # those, each once, and the moments inside the faces

    @property
    def name(self) -> str:
        return self.place.name

    def values(self, space: Space, time: float) -> np.ndarray:
        """At `dofs`."""
        counts = np.bincount(self.nodes, minlength=space.size)
        sums = np.bincount(self.nodes, self.value.at(self.sites, time), space.size)
        values = sums / np.maximum(counts, 1)
        if isinstance(space, CurvedSpace) and self.place.shares is not None:
            inside = np.flatnonzero(self.place.shares[space.sites.faces()])
            sampled = np.zeros(len(space.sites.points))
            sampled[inside] = self.value.at(space.sites.subset(inside), time)
            space.set_moments(values, sampled)
        return values[self.dofs]


def hold(space: Space, place: Selection, value: Field) -> Held:
    mesh, inner = space.mesh, np.empty(0, np.int64)
    if place.vertices is not None:
        return Held(place, value, place.vertices, at_vertices(mesh, place.vertices), place.vertices)
    if place.shares is None:
        assert place.edges is not None
        trace = space.trace(place.edges)
        return Held(place, value, trace.dofs, trace.sites, np.unique(trace.dofs))
    faces = np.flatnonzero(place.shares)
    corners = mesh.faces.corners_of(faces)
    trace = space.trace(topology.corner_edges(mesh, corners))
    # On the rim of the place, a value that is given by part must be that of the inside.
    owners = np.repeat(mesh.faces.corner_face[corners], space.order + 1)
    sites = Sites(trace.sites.points, lambda: owners, trace.sites.interpolate)
    if isinstance(space, CurvedSpace):
        inner = space.moment_dofs(faces).ravel()
    return Held(place, value, trace.dofs, sites, np.union1d(trace.dofs, inner))
