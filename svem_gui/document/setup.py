"""The problem as the user typed it."""

from dataclasses import dataclass

import numpy as np

from svem_gui.mesh.polymesh import PolyMesh
from svem_gui.studies.reactions import Species

STUDIES = {
    "stationary": "Stationary",
    "eigenmodes": "Eigenmodes",
    "heat": "Heat flow",
    "reaction": "Reaction-diffusion",
    "geodesic": "Geodesic distance",
    "convergence": "Convergence study",
    "adapt": "Adaptive refinement",
}
STEADY = {"stationary", "convergence", "adapt"}
EDGE_KINDS = {
    "dirichlet": "Dirichlet",
    "neumann": "Neumann",
    "robin": "Robin",
    "insulated": "Insulated",
}
POINT_KINDS = {"fixed": "Fixed value", "point_sources": "Point source"}
ORIGIN_KINDS = {"origin_edges": "From a boundary", "origin_points": "From a point"}
KINDS = EDGE_KINDS | POINT_KINDS | ORIGIN_KINDS
COEFFICIENTS = ("source", "diffusion", "reaction")


@dataclass(frozen=True)
class Condition:
    """What holds on the mesh's boundary or point set of the name `place`."""

    kind: str = "dirichlet"
    place: str = ""
    value: str = "0"
    transfer: str = "1"  # α of a Robin condition

    @property
    def on_edges(self) -> bool:
        return self.kind in EDGE_KINDS or self.kind == "origin_edges"

    def members(self, mesh: PolyMesh) -> np.ndarray:
        return (mesh.boundaries if self.on_edges else mesh.point_sets)[self.place]


@dataclass(frozen=True)
class Material:
    """Coefficients of one part; an empty one is that of the whole problem."""

    part: str = ""
    source: str = ""
    diffusion: str = ""
    reaction: str = ""


@dataclass(frozen=True)
class Substance:
    """A species of a reaction-diffusion study. An empty `boundary` value means insulated."""

    name: str = "u"
    rate: str = "0"
    diffusion: str = "1"
    initial: str = "0"
    boundary: str = ""

    def species(self) -> Species:
        held = self.boundary.strip() or None
        return Species(self.name, self.rate, self.diffusion, self.initial, dirichlet=held)


@dataclass(frozen=True)
class Setup:
    """The settings of all studies; each uses those that concern it."""

    study: str = "stationary"
    source: str = "1"
    diffusion: str = "1"
    reaction: str = "0"
    materials: tuple[Material, ...] = ()
    conditions: tuple[Condition, ...] = ()
    elsewhere: Condition = Condition()  # on all the boundary that `conditions` leave
    exact: str = ""
    derive: bool = False  # whether the source and `elsewhere` follow from `exact`
    order: int = 1
    load: str = "blend"
    solver: str = "auto"
    modes: int = 10
    initial: str = "0"
    t_end: float = 1.0
    steps: int = 50
    substances: tuple[Substance, ...] = ()
    reaction_t_end: float = 1.0
    reaction_steps: int = 100
    seed: int = 0
    from_boundary: bool = False
    levels: int = 3
    max_points: int = 10_000
    tolerance: float = 0.0  # zero for none

    @property
    def is_timed(self) -> bool:
        return self.study in ("heat", "reaction")

    @property
    def is_derived(self) -> bool:
        """Whether `derive` is set, in a study that takes notice of it."""
        return self.derive and self.study in STEADY

    @property
    def active_conditions(self) -> tuple[Condition, ...]:
        """The conditions that the chosen study takes notice of."""
        kinds = {"geodesic": ORIGIN_KINDS, "reaction": {}}.get(self.study, EDGE_KINDS | POINT_KINDS)
        return tuple(condition for condition in self.conditions if condition.kind in kinds)
