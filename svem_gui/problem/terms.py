"""Every coefficient and kind of condition, declared once.

The studies' keywords, the command's options, the window's forms, the project file and exported
scripts are all made from this.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Annotated, TypeAlias, TypedDict

from svem_gui.mesh.chains import Chain
from svem_gui.problem.keywords import Keyword, declared
from svem_gui.vem.fields import FieldLike

# A name, a test such as "z < 0.01", a chain, or None for all the boundary that nothing else claims.
Place: TypeAlias = str | Chain | None
# A vertex's number, or the name of a set of points.
PointPlace: TypeAlias = int | str
Pair: TypeAlias = tuple[FieldLike, FieldLike]


@dataclass(frozen=True, kw_only=True)
class Coefficient(Keyword):
    default: float
    symbol: str
    suggested: str | None = None  # what the window starts with, if not the default


@dataclass(frozen=True, kw_only=True)
class ConditionKind(Keyword):
    title: str
    law: str  # as the window puts it before the value
    values: tuple[str, ...] = ("G",)
    help: str  # the law in the command's help, in terms of those values
    on_edges: bool = True
    flag: str | None = None  # the command's option, if not named after the keyword


_DIFFUSION = Coefficient(
    "The positive coefficient a. Like every field, it is a number, a formula, a function "
    "`f(x, y, z)`, one value for each point or face, or a mapping from part names to those.",
    default=1,
    symbol="a",
)
_REACTION = Coefficient("The coefficient c, a field.", default=0, symbol="c")
_SOURCE = Coefficient("The right-hand side f, a field.", default=0, symbol="f", suggested="1")
_DIRICHLET = ConditionKind(
    "u = g. A mapping from places to fields, or one field for all the rest of the boundary. A "
    'place is a name, a chain, a test such as "z < 0.01", or None for the rest. A boundary with '
    "no condition is insulated.",
    title="Dirichlet",
    law="u =",
    help="u = G",
)
_NEUMANN = ConditionKind(
    "a ∂u/∂n = g, given like `dirichlet`.", title="Neumann", law="a ∂u/∂n =", help="a du/dn = G"
)
_ROBIN = ConditionKind(
    "a ∂u/∂n + α u = g, given like `dirichlet` with a pair (α, g) for each field.",
    title="Robin",
    law="a ∂u/∂n + αu =",
    values=("ALPHA", "G"),
    help="a du/dn + ALPHA u = G",
)
_FIXED = ConditionKind(
    "A mapping from vertices, or names of point sets, to the value of u there.",
    title="Fixed value",
    law="u =",
    help="u = G",
    on_edges=False,
)
_POINT_SOURCES = ConditionKind(
    "A mapping from vertices, or names of point sets, to the strength of a source at each.",
    title="Point source",
    law="Strength",
    values=("Q",),
    help="a source of strength Q",
    on_edges=False,
    flag="--point-source",
)


class Operator(TypedDict, total=False):
    """The terms that shape the operator, and so its eigenmodes."""

    diffusion: Annotated[FieldLike, _DIFFUSION]
    reaction: Annotated[FieldLike, _REACTION]
    dirichlet: Annotated[Mapping[Place, FieldLike] | FieldLike | None, _DIRICHLET]
    neumann: Annotated[Mapping[Place, FieldLike] | FieldLike | None, _NEUMANN]
    robin: Annotated[Mapping[Place, Pair] | Pair | None, _ROBIN]
    fixed: Annotated[Mapping[PointPlace, FieldLike] | None, _FIXED]


class Terms(Operator, total=False):
    """Those, and the loads. In a study that runs in time, loads and boundary values may use t."""

    source: Annotated[FieldLike, _SOURCE]
    point_sources: Annotated[Mapping[PointPlace, FieldLike] | None, _POINT_SOURCES]


TERMS = declared(Terms)
LOAD_TERMS = TERMS.keys() - declared(Operator).keys()
COEFFICIENTS = {
    name: term
    for name, term in sorted(TERMS.items(), key=lambda item: item[0] not in LOAD_TERMS)
    if isinstance(term, Coefficient)
}
CONDITIONS = {name: term for name, term in TERMS.items() if isinstance(term, ConditionKind)}
