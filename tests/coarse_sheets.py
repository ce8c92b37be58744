"""Everyday loads that a sheet of 1 m² cannot resolve at a STEP file's default size, 17 mm.

The mesh is in millimetres. Every layer is so much thinner than the sheet that the closed forms for
an endless one hold.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cache
from pathlib import Path

import numpy as np
from scipy.special import i0, i1, k0, k1

import svem_gui as sv
from svem_gui.progress import collect_notices

STEEL_K = 17
PLASTIC_K, PLASTIC_CAPACITY = 0.2, 1200 * 1200
STEEL = {"thickness": "1 mm", "material": "stainless steel"}
ROOM = 293.15
HOT_EDGE = sv.Temperature("x < 1e-6", ROOM + 80)
DISC, RADIUS = sv.Region("(x - 500)^2 + (y - 500)^2 < 5^2"), 0.005


@cache
def sheet() -> sv.PolyMesh:
    """Its vertex nearest to the middle is the point set "middle"."""
    mesh = sv.read(Path(__file__).parent / "data" / "sheet.step")
    middle = np.linalg.norm(mesh.points - (500, 500, 0), axis=1).argmin()
    return mesh.replace(point_sets={"middle": [middle]})


def first_watts(result: sv.HeatSolution) -> float:
    """What the first load brings in."""
    return next(iter(result.powers.values()))


def peak_rise(result: sv.HeatSolution) -> float:
    return result.extremes[1] - ROOM


@dataclass(frozen=True)
class Row:
    """`measure` reads from a result the quantity, in `unit`, whose exact value is `right`.

    `exact` is the temperature at x, y and z, for some rows.
    """

    name: str
    loads: list
    options: Mapping[str, object]
    right: float
    unit: str = "W"
    measure: Callable[[sv.HeatSolution], float] = first_watts
    exact: Callable[[np.ndarray, np.ndarray, np.ndarray], np.ndarray] | None = None

    def solve_noting(
        self, mesh: sv.PolyMesh | None = None, **more: object
    ) -> tuple[sv.HeatSolution, list[str]]:
        mesh = sheet() if mesh is None else mesh
        with collect_notices() as notices:
            result = sv.heat_transfer(mesh, self.loads, **self.options, **more)
        return result, list(map(str, notices))

    def solve(self, mesh: sv.PolyMesh | None = None, **more: object) -> sv.HeatSolution:
        return self.solve_noting(mesh, **more)[0]


def film(h: float) -> sv.Convection:
    return sv.Convection(None, h, ROOM, sides=2)


def fin_watts(h: float, conductivity: float, thickness: float) -> float:
    return 80 * np.sqrt(2 * h * conductivity * thickness)


def steel_decay(h: float) -> float:
    """One over the width of a layer in the steel sheet, in 1/m."""
    return np.sqrt(2 * h / (STEEL_K * 0.001))


def rise_of_disc(watts: float, h: float, distance: np.ndarray | float = 0.0) -> np.ndarray:
    """In the steel sheet, at this many metres from its centre."""
    rim, r = RADIUS * steel_decay(h), distance * steel_decay(h)
    within = 1 - rim * k1(rim) * i0(np.minimum(r, rim))
    beyond = rim * i1(rim) * k0(np.maximum(r, rim))
    return watts / (np.pi * RADIUS**2 * 2 * h) * np.where(r < rim, within, beyond)


STEEL_FIN = Row(
    "1 mm stainless steel, one edge held 80 K up, h = 1000 on both sides",
    [HOT_EDGE, film(1000)],
    STEEL,
    fin_watts(1000, STEEL_K, 0.001),
    exact=lambda x, y, z: ROOM + 80 * np.exp(-steel_decay(1000) * x / 1000),
)
PLASTIC_FIN = Row(
    "2 mm polycarbonate, likewise, with h = 10",
    [HOT_EDGE, film(10)],
    {"thickness": "2 mm", "material": "polycarbonate"},
    fin_watts(10, PLASTIC_K, 0.002),
)
PLASTIC_STEP = Row(
    "1 mm polycarbonate, 10 s after a step of 80 K at its edge",
    [HOT_EDGE],
    {"thickness": "1 mm", "material": "polycarbonate", "initial": ROOM, "t_end": 10},
    80 * 0.001 * np.sqrt(PLASTIC_K * PLASTIC_CAPACITY / (np.pi * 10)),
)
POWER_ON_DISC = Row(
    "the steel with h = 10: the rise from 2 W on a disc of radius 5 mm",
    [sv.Power(DISC, 2), film(10)],
    STEEL,
    rise_of_disc(2, 10),
    "K",
    peak_rise,
    lambda x, y, z: ROOM + rise_of_disc(2, 10, np.hypot(x - 500, y - 500) / 1000),
)
FLUX_ON_DISC = Row(
    "the steel with h = 1000: 1 MW/m² on that disc",
    [sv.HeatFlux(DISC, 1e6), film(1000)],
    STEEL,
    1e6 * np.pi * RADIUS**2,
)
FLUX_ON_STRIP = Row(
    "likewise, 1 kW/m² on a strip 2 mm wide",
    [sv.HeatFlux(sv.Region("abs(x - 500) < 1"), 1000), film(1000)],
    STEEL,
    1000 * 0.002,
)
FLUX_ON_PART_OF_AN_EDGE = Row(
    "likewise, 100 kW/m² on 330 mm of an edge",
    [sv.HeatFlux("x < 1e-6 and y < 330", 1e5), film(1000)],
    STEEL,
    1e5 * 0.33 * 0.001,
)
POWER_AT_POINT = Row(
    "the steel with h = 10: the rise from 5 W at a point",
    [sv.Power("middle", 5), film(10)],
    STEEL,
    np.inf,
    "K",
    peak_rise,
)
# Those with a finite answer.
ROWS = (
    *(STEEL_FIN, PLASTIC_FIN, PLASTIC_STEP, POWER_ON_DISC),
    *(FLUX_ON_DISC, FLUX_ON_STRIP, FLUX_ON_PART_OF_AN_EDGE),
)
# The highest rises under the fluxes, whose watts are right on any mesh.
PEAK_RISES = {
    FLUX_ON_DISC.name: rise_of_disc(FLUX_ON_DISC.right, 1000),
    FLUX_ON_STRIP.name: 1000 / 2000 * (1 - np.exp(-0.001 * steel_decay(1000))),
    FLUX_ON_PART_OF_AN_EDGE.name: 1e5 * 0.001 / np.sqrt(2000 * STEEL_K * 0.001),
}
