"""Run the verification cases of `heat_transfer`, and write docs/verification.md."""

import tempfile
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np

import svem_gui as sv
from scripts import verification_estimates as estimates
from scripts.calculix_decks import CALCULIX, DECKS, SCREENED, screened_blocks
from svem_gui.mesh.generators.tilings import grid
from svem_gui.progress import collect_notices, notify
from tests import radiant

PAGE = Path(__file__).resolve().parents[1] / "docs" / "verification.md"
SIGMA = 5.670374419e-8
INTRODUCTION = """# Verification

`python -m scripts.verification` writes this page. The tests check both the tolerances and that the
page is up to date.

"""
REFERENCES = """
## Reference cases

Each case is solved by `heat_transfer` or `view_factors`, and compared with a published or
closed-form answer. They are in `scripts/verification.py`, with some models from `tests/radiant.py`.

The last four cases are decks, which `read` and `read_loads` take as they are. Their references are
from CalculiX 2.20, which expands shells into solids. `python -m scripts.calculix_decks` runs it,
and where it is installed a test compares every node. The last has three grey blocks in an open
cavity: a heater, a lid that is held at 300 K at one end, and a screen that shades a part of the
lid. Its tolerances are 1 % of each block's rise.

| case | mesh | quantity | reference | svem-gui | tolerance |
|---|---|---|---|---|---|
"""


@dataclass(frozen=True)
class Case:
    title: str
    mesh: str
    quantity: str
    reference: float
    found: float
    tolerance: float
    is_sampled: bool = False  # by rays, so its last digits differ between machines and libraries

    def __str__(self) -> str:
        numbers = f"{self.reference:.2f} | {self.found:.2f} | {self.tolerance:g}"
        return f"| {self.title} | {self.mesh} | {self.quantity} | {numbers} |\n"


def sheet(
    name: str, start: float, end: float, width: float, counts: tuple[int, int]
) -> sv.PolyMesh:
    x, y = np.linspace(start, end, counts[0] + 1), np.linspace(0, width, counts[1] + 1)
    return grid(np.stack(np.meshgrid(x, y, [0], indexing="ij"), -1)[:, :, 0]).replace(parts=[name])


def celsius_at(result: sv.HeatSolution, x: float, y: float = 0) -> float:
    return float(sv.probe(result, [(x, y, 0)])["temperature"][0] - 273.15)


def nafems() -> Iterator[Case]:
    bar = sheet("bar", 0, 0.1, 0.01, (40, 1))
    loads = [sv.Temperature("x < 1e-9", 1000), sv.Radiation("x > 0.0999", 0.98, 300)]
    result = sv.heat_transfer(bar, loads, thickness=0.01, material=sv.Material(55.6))
    title = "NAFEMS T2: a bar whose end radiates"
    yield Case(title, "40 quads", "the end, K", 927.0, result.values.min(), 0.05)

    bar = sheet("bar", 0, 0.1, 0.01, (100, 1))
    loads = [sv.Temperature("x < 1e-9", "0 degC")]
    loads.append(sv.Temperature("x > 0.0999", "100 sin(pi t / 40) degC"))
    steel = sv.Material(35, 7200, 440.5)
    result = sv.heat_transfer(
        bar, loads, thickness=0.01, material=steel, initial="0 degC", t_end=32
    )
    title = "NAFEMS T3: a bar whose end follows a sine"
    yield Case(title, "100 quads", "x = 0.08 m at 32 s, °C", 36.6, celsius_at(result, 0.08), 0.05)

    loads = [sv.Temperature("y < 1e-9", "100 degC")]
    loads += [sv.Convection(edge, 750, "0 degC") for edge in ("x > 0.599", "y > 0.999")]
    for order, counts in ((1, (96, 160)), (3, (12, 20))):
        plate = sheet("plate", 0, 0.6, 1, counts)
        result = sv.heat_transfer(plate, loads, thickness=1, material=sv.Material(52), order=order)
        title, mesh = (
            "NAFEMS T4: a plate with convection",
            f"{plate.n_faces:,} quads, order {order}",
        )
        yield Case(title, mesh, "(0.6, 0.2) m, °C", 18.25, celsius_at(result, 0.6, 0.2), 0.02)


def fin() -> Iterator[Case]:
    loads = [sv.Temperature("x < 1e-9", "200 degC"), sv.Convection(None, 25, "20 degC", sides=2)]
    strip = sheet("fin", 0, 100, 20, (50, 2))
    result = sv.heat_transfer(strip, loads, length_unit="mm", thickness="2 mm", material="steel")
    m, title = np.sqrt(2 * 25 / (50 * 0.002)), "A fin in millimetres, with an insulated tip"
    yield Case(
        title,
        "100 quads",
        "the tip, °C",
        20 + 180 / np.cosh(m * 0.1),
        celsius_at(result, 100),
        0.02,
    )
    watts = 50 * 0.002 * 0.02 * m * 180 * np.tanh(m * 0.1)
    yield Case("The same", "", "the base, W", watts, result.powers["Temperature on x < 1e-9"], 0.01)


def sphere() -> Iterator[Case]:
    ball = sv.transform(sv.generate("sphere", resolution=4), np.diag([0.1, 0.1, 0.1, 1]))
    loads = [sv.Power(None, "1 kW"), sv.Radiation(None, 0.8, "20 degC")]
    result = sv.heat_transfer(ball, loads, thickness="1 mm", material="copper", order=2)
    exact = (1000 / (0.8 * SIGMA * 4 * np.pi * 0.01) + 293.15**4) ** 0.25
    yield Case(
        "A sphere that radiates 1 kW",
        "96 curved quads, order 2",
        "K",
        exact,
        result.values.max(),
        0.01,
    )


def kirchhoff() -> Iterator[Case]:
    loads = [sv.Temperature("x < 1e-9", 300), sv.Temperature("x > 0.999", 900)]
    material = sv.Material("10 exp(T / 300)")
    result = sv.heat_transfer(
        sheet("bar", 0, 1, 0.1, (80, 1)), loads, thickness=0.01, material=material
    )
    exact = 300 * np.log((np.exp(1) + np.exp(3)) / 2)
    title = "k = 10 exp(T / 300), by Kirchhoff's transform"
    yield Case(title, "80 quads", "the middle, K", exact, celsius_at(result, 0.5) + 273.15, 0.05)


def joints() -> Iterator[Case]:
    pasted = sv.paste(sheet("thin", 0, 0.1, 0.05, (4, 3)), sheet("thick", 0.1, 0.3, 0.05, (5, 7)))
    loads = [sv.Temperature("x < 1e-9", "300 degC"), sv.Temperature("x > 0.299", "0 degC")]
    walls = {"thickness": {"thin": "2 mm", "thick": "5 mm"}, "material": "copper"}
    resistances = np.array([0.1 / 0.002, 0.2 / 0.005]) / (380 * 0.05)
    result = sv.heat_transfer(pasted.mesh, loads, **walls)
    exact, mesh = 300 * resistances[1] / resistances.sum(), "47 faces, with hanging nodes"
    yield Case(
        "Two thicknesses across a seam", mesh, "the seam, °C", exact, celsius_at(result, 0.1), 1e-6
    )
    result = sv.heat_transfer(pasted.mesh, [*loads, sv.Contact(pasted.seams[0], 4000)], **walls)
    exact, found = (
        300 / (resistances.sum() + 1 / (4000 * 0.002 * 0.05)),
        result.seam_flows["thin and thick"]["thick"],
    )
    yield Case("The same, with a contact resistance", "", "through the seam, W", exact, found, 1e-6)


def ball(name: str, radius: float, resolution: int) -> sv.PolyMesh:
    sphere = sv.generate("sphere", resolution=resolution, cells="triangles")
    mesh = sv.PolyMesh(radius * sphere.points, sphere.faces, parts=[name], length_unit="mm")
    return sv.with_surface(mesh, f"x^2 + y^2 + z^2 - {radius}^2")


def block(*sides: float, count: int = 8) -> sv.PolyMesh:
    cube = sv.generate("sphere", resolution=count)
    points = cube.points / np.abs(cube.points).max(axis=1, keepdims=True)
    return sv.PolyMesh((points + 1) / 2 * sides, cube.faces, length_unit="mm")


def touching() -> Iterator[Case]:
    def moved(mesh: sv.PolyMesh, name: str, *shift: float) -> sv.PolyMesh:
        return mesh.replace(points=mesh.points + np.array(shift), parts=[name])

    walls = {"thickness": "2 mm", "material": sv.Material(200)}
    ends = [sv.Temperature("x < 1e-9", 400), sv.Temperature("x > 0.0999", 300)]
    upper = moved(sheet("b", 0.04, 0.1, 0.02, (23, 4)), "b", 0, 0, 0.002)
    lap = sv.combine(sheet("a", 0, 0.06, 0.02, (19, 3)), upper)
    for h in (200, 20_000):
        decay = np.sqrt(2 * h / 0.4)
        exact = 100 * 0.4 * 0.02 / (0.09 + 1 / (decay * np.tanh(0.01 * decay)))
        found = sv.heat_transfer(lap, [*ends, sv.Contact(None, h)], **walls).contacts["a and b"]
        title = f"A lap joint at h = {h:,}"
        yield Case(title, "149 quads, not matching", "W", exact, found.watts, round(exact / 100, 2))

    blocks = sv.combine(
        moved(block(50, 20, 20), "a", 0, 0, 0), moved(block(50, 20, 20, count=5), "b", 50, 0, 0)
    )
    ends = [
        sv.Temperature("x < 1e-9", 400),
        sv.Temperature("x > 99.99", 300),
        sv.Contact(None, 2000),
    ]
    result = sv.heat_transfer(blocks, ends, thickness="solid", material=sv.Material(50))
    found = result.contacts["a and b"].watts
    yield Case("Two blocks with a contact", "534 faces, not matching", "W", 16, found, 1e-6)

    case = moved(block(100, 100, 100), "box", 0, 0, 0)
    loads = [sv.Node("air", capacity="240 J/K"), sv.Power("air", 3), sv.Temperature("box", 300)]
    loads.append(sv.Convection("box", 5, "air", side="inside"))
    steady = sv.heat_transfer(case, loads, **walls).nodes["air"]
    yield Case("The air in a box", "384 quads", "K", 310, steady, 1e-6)
    run = sv.heat_transfer(case, loads, thickness="2 mm", material="steel", initial=300, t_end=800)
    yield Case("The same, in time", "", "after 800 s, K", 310 - 10 / np.e, run.nodes["air"], 0.01)


def solids() -> Iterator[Case]:
    def solved(mesh: sv.PolyMesh, loads: list, **more: object) -> tuple[sv.HeatSolution, str]:
        given = {"thickness": "solid", "material": sv.Material(50, 8000, 500)} | more
        result = sv.heat_transfer(mesh, loads, **given)
        return result, f"{mesh.n_faces:,} faces, filled, order {result.order}"

    ends = [sv.Temperature("x < 1e-6", 400), sv.Temperature("x > 99.999", 300)]
    result, mesh = solved(block(100, 50, 2), ends)
    yield Case("A solid bar, 100 × 50 × 2 mm", mesh, "W", 5, max(result.powers.values()), 1e-6)

    fluids = [sv.Convection("x < 1e-6", 1000, 353), sv.Convection("x > 4.999", 25, 293)]
    result, mesh = solved(block(5, 1000, 1000), fluids, material=sv.Material(0.17))
    exact, title = 60 / (1 / 1000 + 0.005 / 0.17 + 1 / 25), "A solid wall between water and air"
    yield Case(title, mesh, "W", exact, max(result.powers.values()), 1e-6)

    result, mesh = solved(block(100, 50, 20), [sv.Power(None, 200)], initial=300, t_end=60)
    mean = result.by_part()["part"].mean
    yield Case("A solid block that stores 12 kJ", mesh, "the mean, K", 330, mean, 1e-6)

    held = [sv.Temperature("inner", 400), sv.Temperature("outer", 300)]
    heated = [sv.HeatSource(None, "3 MW/m^3"), sv.Convection(None, 1000, 300)]
    for order, size, share in ((1, 12, 0.01), (2, 8, 5e-4)):
        hollow = sv.combine(ball("outer", 100, size), ball("inner", 50, 2 * size // 3))
        (result, mesh), exact = solved(hollow, held, order=order), 4 * np.pi * 50 * 100 * 0.1
        found, tolerance = max(result.powers.values()), round(share * exact)
        yield Case("A thick hollow sphere", mesh, "W", exact, found, tolerance)
        result, mesh = solved(ball("ball", 100, size), heated, order=order)
        centre = celsius_at(result, 0) + 273.15
        yield Case("A sphere heated within", mesh, "the centre, K", 500, centre, 200 * share)


def share_of(value: float, percent: float) -> float:
    """As a tolerance: rounded down to three decimals."""
    return float(np.floor(10 * percent * value) / 1000)


def view_factors() -> Iterator[Case]:
    for title, exact in (
        ("Unit squares, parallel at a distance of 1", radiant.PARALLEL),
        ("Unit squares at a right angle, with a common edge", radiant.PERPENDICULAR),
        ("The parallel ones, with a square of side 0.5 between them at 0.75", radiant.OBSTRUCTED),
    ):
        mesh = radiant.squares(4, exact)
        found, percent = 100 * sv.view_factors(mesh, ["a", "b"])[0, 1], 100 * exact
        quads, tolerance = f"{mesh.n_faces} quads", share_of(percent, 0.3)
        yield Case(title, quads, "the view factor, %", percent, found, tolerance, is_sampled=True)


def exchange() -> Iterator[Case]:
    result, watts = radiant.shielded_spheres(4, order=2)
    title, mesh = "Three concentric grey spheres", f"{result.mesh.n_faces} curved quads, order 2"
    found, exact = result.exchanges["core"]["shield"] / 1000, watts / 1000
    yield Case(
        title, mesh, "through the shield, kW", exact, found, share_of(exact, 1), is_sampled=True
    )

    result, on_foil, exact = radiant.foil_around_ball(16)
    title = "A foil around a hot ball that lies off its centre"
    error = 100 * np.sqrt(np.mean((result.values[on_foil] / exact - 1) ** 2))
    yield Case(
        title,
        f"{result.mesh.n_faces:,} quads",
        "the rms error of T, %",
        0,
        error,
        1,
        is_sampled=True,
    )

    parts = radiant.squares(4, radiant.OBSTRUCTED), radiant.ball("ball", 0.2, 4, (0.3, 0.4, 0.3))
    loads = [sv.Radiation(None, "0.1 + 0.8 x", 700, sides=2, exchange=True)]
    result = sv.heat_transfer(sv.combine(*parts), loads, **radiant.FOIL)
    title = "Grey sheets and a ball at the temperature of their surroundings"
    mesh = f"{result.mesh.n_faces} quads"
    yield Case(title, mesh, "the worst point, K", 700, farthest(result.values, 700), 0.01)


def farthest(values: np.ndarray, reference: float) -> float:
    return float(values[np.abs(values - reference).argmax()])


def sunlight() -> Iterator[Case]:
    values, exact = radiant.sunlit_bowl(16)
    title = "The shadow in a sunlit bowl (Ingersoll and others, 1992)"
    mesh = f"{sv.generate('hemisphere', resolution=16).n_faces:,} quads"
    found, tolerance = farthest(values, exact), share_of(exact, 1)
    yield Case(title, mesh, "the worst point, K", exact, found, tolerance, is_sampled=True)

    sun = np.array([0.3, 0.1, 1])
    parts = radiant.sheet(3, 0, "ground"), radiant.sheet(1, 0.5, "shade", (0.41, 0.71))
    loads = [sv.Sunlight(name, 1, direction=sun, irradiance=1000) for name in ("ground", "shade")]
    loads.append(sv.Convection(None, 10, 300))
    result = sv.heat_transfer(sv.combine(*parts), loads, **radiant.FOIL)
    lit = result.powers["Sunlight on ground"] * np.linalg.norm(sun) / 1000
    title = "The shadow of a square of 30 cm, in slanting light"
    yield Case(
        title,
        "10 quads",
        "its area, cm²",
        900,
        1e4 * (1 - lit),
        share_of(900, 0.5),
        is_sampled=True,
    )


def two_sides() -> Iterator[Case]:
    water = sv.Convection(None, 1000, "80 degC", side="front")
    air = sv.Convection(None, 25, "20 degC", side="back")
    wall = sheet("wall", 0, 1, 1, (2, 2))
    result = sv.heat_transfer(wall, [water, air], thickness="5 mm", material=sv.Material(0.17))
    exact = 60 / (1 / 1000 + 0.005 / 0.17 + 1 / 25)
    title = "5 mm of PVC between water at 80 °C and air at 20 °C, with `side`"
    yield Case(title, "4 quads", "W", exact, max(result.powers.values()), 1e-6)
    surface = result.surfaces["back"].mean() - 273.15
    yield Case("The same", "", "the air's side, °C", 20 + exact / 25, surface, 1e-6)


def solved_deck(name: str) -> np.ndarray:
    """The temperature of each node, from the deck's own materials and loads, in its own scale."""
    unit, scale = {"vault": ("m", "degC"), "screened": ("m", "K")}.get(name, ("mm", "K"))
    timing = {"initial": 300, "t_end": 20} if name == "pulse" else {}
    with tempfile.TemporaryDirectory() as folder, collect_notices():
        (deck := Path(folder, f"{name}.inp")).write_text(DECKS[name])
        loads = sv.read_loads(deck, length_unit=unit)
        return sv.heat_transfer(sv.read(deck), loads, length_unit=unit, **timing).temperature(scale)


def decks() -> Iterator[Case]:
    title = "CalculiX: a fin with k(T), and films on both sides and an edge"
    yield Case(
        title, "1,200 quads", "coldest, K", CALCULIX["fin"][0], solved_deck("fin").min(), 0.05
    )
    for name, title, mesh, scale in (
        ("vault", "a radiating vault with a flux and nodal powers", "1,600 quads", "°C"),
        ("pulse", "a source with an amplitude and c(T), after 20 s", "480 quads", "K"),
    ):
        values, (coldest, hottest) = solved_deck(name), CALCULIX[name]
        yield Case(f"CalculiX: {title}", mesh, f"coldest, {scale}", coldest, values.min(), 0.05)
        yield Case("The same", "", f"hottest, {scale}", hottest, values.max(), 0.2)
    title, mesh = "CalculiX: solids that conduct, radiate and shade", "880 hexahedra"
    values = solved_deck("screened")
    for name, nodes in screened_blocks(2).items():
        quantity, hottest = f"the {name.lower()}'s hottest, K", SCREENED[name]
        tolerance = share_of(hottest - 300, 1)
        yield Case(title, mesh, quantity, hottest, values[nodes].max(), tolerance, is_sampled=True)
        title, mesh = "The same", ""


def cases() -> list[Case]:
    conduction = nafems, fin, sphere, kirchhoff, joints, touching, solids, two_sides
    groups = *conduction, view_factors, exchange, sunlight, decks
    with collect_notices() as notices:
        results = [case for group in groups for case in group()]
    # Each case judges one quantity, for which its mesh may be fine enough though coarse elsewhere.
    for notice in notices:
        if not notice.startswith("The estimated error is"):
            notify(notice)
    return results


def page(results: list[Case], on_estimates: str | None = None) -> str:
    """By default the sections on the error estimate stay as they are."""
    if on_estimates is None:
        on_estimates = PAGE.read_text("utf-8").removeprefix(INTRODUCTION).partition(REFERENCES)[0]
    return INTRODUCTION + on_estimates + REFERENCES + "".join(map(str, results))


def main() -> None:
    measurements = estimates.measured()
    estimates.draw(measurements)
    sections = estimates.estimates_text(measurements) + estimates.sheets_text()
    PAGE.write_text(page(cases(), sections), encoding="utf-8")


if __name__ == "__main__":
    main()
