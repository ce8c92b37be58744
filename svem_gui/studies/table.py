"""Every study, declared once. The command, the window and the project file are made from this."""

import inspect
from collections.abc import Callable
from dataclasses import dataclass, replace
from enum import Enum, auto
from functools import cached_property

from svem_gui.expressions import units
from svem_gui.expressions.units import Quantity
from svem_gui.limits import MAX_GENERATED_FACES
from svem_gui.linalg.solver import SOLVERS
from svem_gui.problem.declarations import COEFFICIENTS, CONDITIONS
from svem_gui.problem.equation import MAX_ORDER
from svem_gui.studies.adaptive import adapt
from svem_gui.studies.convergence import MAX_LEVELS, converge
from svem_gui.studies.eigen import MAX_MODES, eigenmodes
from svem_gui.studies.frames import MAX_STEPS
from svem_gui.studies.geodesic import geodesic_distance
from svem_gui.studies.heat import evolve
from svem_gui.studies.reactions import react
from svem_gui.studies.stationary import solve
from svem_gui.studies.thermal.transfer import heat_transfer
from svem_gui.vem.space import LOADS


class Takes(Enum):
    """What a study is given beside its settings."""

    TERMS = auto()  # coefficients and conditions
    LOADS = auto()  # heat loads, thicknesses and materials
    SPECIES = auto()
    ORIGINS = auto()  # places to measure from


class Chart(Enum):
    SPECTRUM = auto()
    ADAPTATION = auto()
    CONVERGENCE = auto()


@dataclass(frozen=True)
class Setting:
    """One argument of a study. Its type is that of `default`; text is a choice or a formula."""

    argument: str
    title: str  # in the window, or empty if only the command offers it
    default: str | bool | int | float  # in the window; the command leaves it to the function
    help: str
    least: float = 0
    most: int = 2**31 - 1
    choices: tuple[str, ...] = ()
    blank: str = ""  # what an empty or zero value means, if that is given as None
    rare: bool = False  # whether the window folds it away
    short_flag: str | None = None
    saved_as: str | None = None
    quantity: Quantity | None = None  # if it is text that may end in a unit

    @property
    def is_number(self) -> bool:
        return not isinstance(self.default, str)

    @property
    def field(self) -> str:
        """Its name in a `Setup` and in the project file. Studies that agree on it share it."""
        return self.saved_as or self.argument


@dataclass(frozen=True)
class Study:
    title: str
    function: Callable[..., object]
    commands: tuple[str, ...]  # its name in the command, and any aliases
    about: str
    equation: str
    settings: tuple[Setting, ...] = ()
    takes: Takes = Takes.TERMS
    chart: Chart | None = None
    writes: str = "the result"
    printed: str = "result.values"  # by an exported script

    @cached_property
    def _parameters(self) -> frozenset[str]:
        return frozenset(inspect.signature(self.function).parameters)

    @property
    def terms(self) -> list[str]:
        """The coefficients and conditions that its function takes."""
        return [name for name in (*COEFFICIENTS, *CONDITIONS) if name in self._parameters]

    @property
    def is_timed(self) -> bool:
        return "on_frame" in self._parameters

    @property
    def is_nonlinear(self) -> bool:
        """Whether its terms may depend on u."""
        return "source" in self._parameters

    @property
    def takes_parameters(self) -> bool:
        return "parameters" in self._parameters

    @property
    def takes_exact(self) -> bool:
        return "exact" in self._parameters

    @property
    def needs_exact(self) -> bool:
        return self.chart is Chart.CONVERGENCE


_ORDER = Setting("order", "Order", 1, f"the degree of the elements, 1 to {MAX_ORDER}", 1, MAX_ORDER)
# Projects of format 1 have an order that their runs in time took no notice of.
_ORDER_IN_TIME = replace(_ORDER, saved_as="order_in_time")
_SURFACE = Setting("surface", "", "", "a formula that is zero on the exact surface, or 'smooth'")
_EXACT = Setting("exact", "Exact u", "", "the exact solution, to report errors", blank="optional")
_LOAD = Setting(
    "load", "Load", "blend", "how the source is integrated at order 1", choices=LOADS, rare=True
)
_SOLVER = Setting("solver", "Solver", "auto", "the linear solver", choices=SOLVERS, rare=True)
_ESTIMATE = Setting(
    "estimate",
    "Estimate the error",
    False,
    "work out how large the error is, which takes longer",
    rare=True,
)
ACCURACY = Setting(
    "tolerance",
    "Accuracy",
    "1 %",
    "refine until the estimated error is below this, as in '1 %' or '0.5 K'",
    blank="draft: the mesh as it is",
    saved_as="accuracy",
)
_STEADY = (_EXACT, _ORDER, _SURFACE, _LOAD, _SOLVER)
_END = Setting("t_end", "End time", 1.0, "when the run ends", least=1e-100)
_STEPS = Setting(
    "steps", "Steps", 50, "how many equal steps to take", 0, MAX_STEPS, blank="automatic"
)
_FRAMES = Setting("max_frames", "", 101, "the most frames to keep")
_STEADY_EQUATION = "−div(a ∇u) + c u = f"
_ALL_FRAMES = "the last frame, or to NAME.pvd all frames"

# The keys are part of the project file.
STUDIES = {
    "stationary": Study(
        "Stationary",
        solve,
        ("solve",),
        "solve a stationary problem",
        _STEADY_EQUATION,
        (*_STEADY, _ESTIMATE),
    ),
    "thermal": Study(
        "Heat transfer",
        heat_transfer,
        ("heat-transfer",),
        "find the temperature of solids and thin walls, from materials and loads with units",
        "",
        (
            ACCURACY,
            Setting(
                "t_end",
                "End time",
                "",
                "when a run in time ends, as in '10 min'",
                blank="none: steady",
                rare=True,
                saved_as="duration",
                quantity=units.TIME,
            ),
            Setting(
                "initial",
                "Starts at",
                "20 °C",
                "the temperature at t = 0",
                rare=True,
                saved_as="initial_temperature",
                quantity=units.TEMPERATURE,
            ),
            replace(_STEPS, default=0, rare=True, saved_as="thermal_steps"),
            replace(_ORDER, rare=True, help=f"{_ORDER.help}; refining may raise it"),
            Setting(
                "max_points",
                "Adapt to vertices",
                0,
                "refine adaptively, up to this many vertices",
                0,
                MAX_GENERATED_FACES,
                blank="off",
                rare=True,
                saved_as="thermal_points",
            ),
            Setting(
                "deck_units",
                "Deck's units",
                "",
                "those of the file's properties and loads, as in 't s degC'",
                blank="inferred from the deck",
                rare=True,
            ),
            _SURFACE,
            _SOLVER,
            _FRAMES,
        ),
        takes=Takes.LOADS,
        writes="the temperatures, or to NAME.pvd all frames",
    ),
    "eigenmodes": Study(
        "Eigenmodes",
        eigenmodes,
        ("eigenmodes", "eigen"),
        "find the lowest eigenvalues and their modes",
        "−div(a ∇u) + c u = λ u",
        (
            Setting(
                "count",
                "Modes",
                10,
                "how many modes to find",
                1,
                MAX_MODES,
                short_flag="-k",
                saved_as="modes",
            ),
            _ORDER,
            _SURFACE,
            _ESTIMATE,
        ),
        chart=Chart.SPECTRUM,
        writes="the modes",
        printed="result.eigenvalues",
    ),
    "heat": Study(
        "Heat flow",
        evolve,
        ("evolve", "heat"),
        "run heat flow",
        "m ∂u/∂t − div(a ∇u) + c u = f",
        (
            Setting("initial", "u at t = 0", "0", "u at t = 0"),
            _END,
            _STEPS,
            _ORDER_IN_TIME,
            _SURFACE,
            _FRAMES,
        ),
        writes=_ALL_FRAMES,
    ),
    "reaction": Study(
        "Reaction-diffusion",
        react,
        ("react",),
        "run reaction-diffusion",
        "∂s/∂t = div(diffusion ∇s) + rate, for each species s",
        (
            replace(_END, saved_as="reaction_t_end"),
            replace(_STEPS, default=100, saved_as="reaction_steps"),
            _ORDER_IN_TIME,
            _SURFACE,
            _FRAMES,
            Setting("seed", "Random seed", 0, "for noise and spots", rare=True),
        ),
        takes=Takes.SPECIES,
        writes=_ALL_FRAMES,
    ),
    "geodesic": Study(
        "Geodesic distance",
        geodesic_distance,
        ("geodesic",),
        "measure distance along the surface",
        "The distance along the surface to the nearest start",
        takes=Takes.ORIGINS,
        writes="the distances",
    ),
    "convergence": Study(
        "Convergence study",
        converge,
        ("converge",),
        "measure errors and rates on finer and finer meshes",
        _STEADY_EQUATION,
        (Setting("levels", "Levels", 3, "how many meshes to use", 2, MAX_LEVELS), *_STEADY),
        chart=Chart.CONVERGENCE,
        writes="the table as CSV",
        printed="result",
    ),
    "adapt": Study(
        "Adaptive refinement",
        adapt,
        ("adapt",),
        "solve and refine in turn",
        _STEADY_EQUATION,
        (
            Setting(
                "max_points",
                "Most vertices",
                10_000,
                "stop short of this many vertices",
                1,
                MAX_GENERATED_FACES,
            ),
            Setting(
                "tolerance", "Tolerance", 0.0, "stop once the estimate is below this", blank="none"
            ),
            *_STEADY,
        ),
        chart=Chart.ADAPTATION,
    ),
}
SAVED_SETTINGS = {
    setting.field: setting
    for study in STUDIES.values()
    for setting in study.settings
    if setting.title
}
