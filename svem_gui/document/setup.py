"""The problem as the user typed it."""

from collections.abc import Mapping
from dataclasses import dataclass, make_dataclass, replace
from typing import Any

import numpy as np

from svem_gui.mesh.polymesh import PolyMesh
from svem_gui.problem.terms import COEFFICIENTS, CONDITIONS, ConditionKind
from svem_gui.studies.reactions import Species
from svem_gui.studies.table import SAVED_SETTINGS, STUDIES, Study, Takes

INSULATED = "insulated"
EDGE_KINDS = {n: kind.title for n, kind in CONDITIONS.items() if kind.on_edges}
EDGE_KINDS[INSULATED] = "Insulated"
POINT_KINDS = {n: kind.title for n, kind in CONDITIONS.items() if not kind.on_edges}
ORIGIN_KINDS = {"origin_edges": "From a boundary", "origin_points": "From a point"}
KINDS = EDGE_KINDS | POINT_KINDS | ORIGIN_KINDS
_KINDS_TAKEN = {Takes.TERMS: EDGE_KINDS | POINT_KINDS, Takes.ORIGINS: ORIGIN_KINDS}


def _with_fields(defaults: Mapping[str, object]) -> Any:
    """A base for a dataclass, with a field for each of the names that a table declares."""
    fields = [(name, type(value), value) for name, value in defaults.items()]
    return make_dataclass("Declared", fields, frozen=True, kw_only=True)


_BLANK_COEFFICIENTS: Any = _with_fields(dict.fromkeys(COEFFICIENTS, ""))
_COEFFICIENTS_AND_SETTINGS: Any = _with_fields(
    {name: term.suggested or f"{term.default:g}" for name, term in COEFFICIENTS.items()}
    | {name: setting.default for name, setting in SAVED_SETTINGS.items()}
)


@dataclass(frozen=True)
class Condition:
    """What holds on the mesh's boundary or point set of the name `place`."""

    kind: str = "dirichlet"
    place: str = ""
    value: str = "0"
    transfer: str = "1"  # the first of a pair of values

    @property
    def on_edges(self) -> bool:
        return self.kind in EDGE_KINDS or self.kind == "origin_edges"

    @property
    def declared(self) -> ConditionKind | None:
        """None for the kinds that take no value."""
        return CONDITIONS.get(self.kind)

    def members(self, mesh: PolyMesh) -> np.ndarray:
        return (mesh.boundaries if self.on_edges else mesh.point_sets)[self.place]


@dataclass(frozen=True)
class Material(_BLANK_COEFFICIENTS):
    """Coefficients of one part; an empty one is that of the whole problem."""

    part: str = ""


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
class Setup(_COEFFICIENTS_AND_SETTINGS):
    """The settings of all studies; each uses those that concern it."""

    study: str = next(iter(STUDIES))
    materials: tuple[Material, ...] = ()
    conditions: tuple[Condition, ...] = ()
    elsewhere: Condition = Condition()  # on all the boundary that `conditions` leave
    derive: bool = False  # whether the source and `elsewhere` follow from `exact`
    substances: tuple[Substance, ...] = ()
    from_boundary: bool = False

    def changed(self, **changes: Any) -> "Setup":
        return replace(self, **changes)

    @property
    def entry(self) -> Study:
        return STUDIES[self.study]

    @property
    def is_derived(self) -> bool:
        """Whether `derive` is set, in a study that takes notice of it."""
        return self.derive and self.entry.takes_exact

    @property
    def active_conditions(self) -> tuple[Condition, ...]:
        """The conditions that the chosen study takes notice of."""
        kinds = _KINDS_TAKEN.get(self.entry.takes, {})
        return tuple(condition for condition in self.conditions if condition.kind in kinds)
