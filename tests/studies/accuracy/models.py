"""Small heat problems, each with another feature. `fine` multiplies the faces along each side."""

import numpy as np

import svem_gui as sv
from svem_gui.progress import collect_notices
from tests import meshes, solids

ALUMINIUM = {"thickness": "2 mm", "material": "aluminium"}
STAINLESS = {"thickness": "1 mm", "material": "stainless steel"}
SOLID = {"thickness": "solid", "material": "steel"}
AIR = sv.Convection(None, 10, 300)
LEFT, RIGHT = "x < 1e-9", "x > 1 - 1e-9"


def square(count, size=1.0, name="plate", at=(0, 0, 0), **options):
    grid = meshes.grid(count, count, name=name, **options)
    return grid.replace(points=grid.points * size + np.array(at))


def fin(fine=1):
    return square(8 * fine), [sv.Temperature(LEFT, 400), AIR], ALUMINIUM


def chip_on_a_board(fine=1):
    parts = square(10 * fine, 0.2), square(2 * fine, 0.015, "chip", (0.07, 0.09, 0.002))
    loads = [sv.Power("chip", 10), sv.Convection("plate", 20, 300), sv.Contact(None, 5000)]
    return sv.combine(*parts), loads, ALUMINIUM


def bolted_sheets(fine=1):
    parts = square(8 * fine, 0.2, "a"), square(8 * fine, 0.2, "b", (0, 0, 0.05))
    ends = sv.Spot("a", (0.06, 0.07, 0), "20 mm"), sv.Spot("b", (0.06, 0.07, 0.05), "20 mm")
    loads = [sv.Power("a", 10), sv.Convection("b", 20, 300), sv.Link(*ends, "2 W/K")]
    return sv.combine(*parts), loads, ALUMINIUM


def sheet_in_a_tank(fine=1):
    loads = [sv.Node("oil"), sv.Temperature(LEFT, 400), sv.Convection(None, 10, "oil")]
    return square(8 * fine), [*loads, sv.Power("oil", -100)], ALUMINIUM


def two_sides(fine=1):
    loads = [
        sv.Convection(sv.Region("x < 0.375"), 100, 353, side="front"),
        sv.Convection(None, 25, 293, side="back"),
    ]
    return square(8 * fine), loads, {"thickness": "5 mm", "material": "copper"}


def radiating_fin(fine=1):
    loads = [sv.Temperature(LEFT, 600), sv.Radiation(None, 0.8, 300, sides=2)]
    return square(8 * fine), loads, ALUMINIUM


def facing_plates(fine=1):
    parts = square(4 * fine, 1, "a"), square(8 * fine, 1, "b", (0, 0, 0.5))
    loads = [
        sv.Temperature("a", 500),
        sv.Temperature("x < 1e-9 and z > 0.4", 300),
        sv.Radiation(None, 0.8, 300, sides=2, exchange=True),
    ]
    return sv.combine(*parts), loads, ALUMINIUM


def welded_rib(fine=1):
    rib = meshes.rib((0.2, 0.33), (0.8, 0.6), (5 * fine, 3 * fine))
    loads = [sv.Temperature("z > 0.5 - 1e-9", 400), AIR]
    return sv.weld(square(8 * fine), rib).mesh, loads, {"thickness": "5 mm", "material": "copper"}


def seam_with_a_resistance(fine=1):
    pasted = sv.paste(*meshes.two_squares(4 * fine, 6 * fine))
    loads = [sv.Temperature(LEFT, 400), AIR, sv.Contact(pasted.seams[0], 2000)]
    return pasted.mesh, loads, {"thickness": "10 mm", "material": "copper"}


def step_in_thickness(fine=1):
    loads = [sv.Temperature(LEFT, 400), sv.Temperature(RIGHT, 300)]
    return square(8 * fine), loads, {"thickness": "0.001 + 0.009 (x > 0.43)", "material": "steel"}


def held_spot(fine=1):
    spot = sv.Spot("plate", (0.09, 0.11, 0), "30 mm")
    return square(8 * fine, 0.2), [sv.Temperature(spot, 400), AIR], ALUMINIUM


def spot_on_a_block(fine=1):
    spot = sv.Spot("block", (0.047, 0.052, 0.03), "20 mm")
    block = solids.box((5 * fine, 5 * fine, 2 * fine), (0.1, 0.1, 0.03))
    return block, [sv.Power(spot, 20), sv.Temperature("z < 1e-9", 300)], SOLID


def thermostat(fine=1):
    heater = sv.Power(sv.Region("x < 0.025"), 50)
    loads = [sv.Thermostat(heater, sensor=None, on_below=330, off_above=335), AIR]
    run = {"initial": 325, "t_end": 12, "max_frames": 11}
    return square(4 * fine, 0.1), loads, {"thickness": "2 mm", "material": "steel", **run}


def pulse(fine=1):
    """By the end, all has evened out."""
    flash = sv.HeatFlux(None, "1e5 exp(-((x - 0.05) / 0.01)^2) (t < 1)")
    run = {"initial": 300, "t_end": 2000, "max_frames": 11}
    return meshes.grid(7 * fine, 1, (0, 0.1), (0, 0.01)), [flash], STAINLESS | run


def solved(model, fine=1, **more):
    """The result and its notices."""
    with collect_notices():
        mesh, loads, options = model(fine)
    with collect_notices() as notices:
        return sv.heat_transfer(mesh, loads, **options | more), notices


def distance(result, reference):
    """The largest difference on the parts' own faces, near the vertices and between them."""
    worst = abs(result.highest_peak - reference.highest_peak)
    mesh, rng = result.mesh, np.random.default_rng(0)
    near_peak = np.linalg.norm(mesh.points - reference.hottest_point, axis=1).argmin()
    faces = [
        *rng.choice(mesh.n_faces, 60),
        *mesh.faces.corner_face[mesh.faces.corners == near_peak],
    ]
    corners = [mesh.points[mesh.faces[int(face)]] for face in faces]
    points = [rng.dirichlet(np.ones(len(own))) @ own for own in corners for _ in range(2)]
    found = (sv.probe(one, points)["temperature"] for one in (result, reference))
    return max(worst, np.abs(np.subtract(*found)).max())
