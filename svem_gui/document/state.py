"""Everything that an edit can change, and how the user is looking at it."""

from dataclasses import dataclass, field

from svem_gui.document.results import Result
from svem_gui.document.setup import Setup
from svem_gui.errors import MeshError
from svem_gui.mesh.polymesh import CREASE_DEGREES, PolyMesh


@dataclass(frozen=True, eq=False)
class State:
    """All parts live in one mesh, pasted or not.

    `seams` maps names to reports. A seam's edges and hanging nodes are the mesh's boundary and
    point set of that name, so every edit of the mesh carries them along.
    """

    mesh: PolyMesh | None = None
    seams: dict[str, str] = field(default_factory=dict)
    setup: Setup = field(default_factory=Setup)
    results: tuple[Result, ...] = ()
    colours: dict[str, int] = field(default_factory=dict)  # of the parts, as places in a palette
    notices: tuple[str, ...] = ()  # what the edits that led here had to say

    def result_at(self, key: str) -> Result | None:
        return next((result for result in self.results if result.key == key), None)

    def has_outdated(self, result: Result) -> bool:
        """A run that was kept is meant to differ."""
        return not result.kept and result.is_stale(self.mesh, self.setup)

    def has_inputs_of(self, other: "State") -> bool:
        return self.mesh is other.mesh and self.setup == other.setup

    @property
    def surface(self) -> PolyMesh:
        if self.mesh is None:
            raise MeshError("there is no mesh yet: open or generate one")
        return self.mesh

    def without_seams(self, mesh: PolyMesh) -> PolyMesh:
        """The mesh as other programs should see it."""
        return self.with_bare_seams(mesh).replace(
            boundaries={n: e for n, e in mesh.boundaries.items() if n not in self.seams}
        )

    def with_bare_seams(self, mesh: PolyMesh) -> PolyMesh:
        """The mesh as a study should see it, where a seam's name means its line alone."""
        return mesh.replace(
            point_sets={n: v for n, v in mesh.point_sets.items() if n not in self.seams}
        )


@dataclass(frozen=True)
class View:
    """Saved with the project, but no part of the undo history."""

    step: int = 0
    result: str = ""  # the key of the one that is shown
    field: str = ""
    frame: int = 0
    mesh_colours: str = "Parts"
    colour_map: str = "automatic"
    limits: tuple[float, ...] = ()  # empty for an automatic range
    edges: bool = True
    isolines: bool = False
    nodal_lines: bool = True
    arrows: bool = False
    warp: float = 0.0
    hidden: tuple[str, ...] = ()  # as "kind:name"
    camera: tuple[float, ...] = ()  # position, focal point and up
    units: tuple[str, ...] = ()  # those chosen for temperatures and heat fluxes
    probes: tuple[float, ...] = ()  # the coordinates of the points whose history is plotted
    quantities: tuple[str, ...] = ()  # those of a sweep to plot; empty for the usual ones
    compared: str = ""  # the key of a second result
    as_difference: bool = False  # or else side by side
    clip: str = ""  # the side that is cut away, such as "+x"
    clip_at: float = 0.5  # as a share of the model's extent along that axis
    opacity: float = 1.0
    parallel: bool = False
    selection_crease: float = CREASE_DEGREES  # at which a growing selection stops
