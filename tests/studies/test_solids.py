"""Heat in closed surfaces that are filled."""

import pickle

import numpy as np
import pytest
import pyvista as pv

import svem_gui as sv
from svem_gui.mesh.polymesh import Part
from svem_gui.progress import collect_notices
from tests.meshes import concave_sphere, grid, hemispheres
from tests.solids import ball, box

METAL = sv.Material(50, 8000, 500)
ORDERS = pytest.mark.parametrize("order", [1, 2])
ENDS = [sv.Temperature("left", 400), sv.Temperature("right", 300)]


def solid(mesh, loads, **options):
    return sv.heat_transfer(mesh, loads, **{"thickness": "solid", "material": METAL} | options)


def pasted_box():
    """With hanging nodes, and a concave face."""
    whole = sv.refine(box((3, 2, 2)), "x + y < 0.6")
    faces, points = [list(face) for face in whole.faces], whole.points
    last = whole.regions["right"][-1]
    a, b, c, d = faces[last]
    bend = 0.3 * (points[a] + points[c]) + 0.4 * points[b]
    faces[last : last + 1] = [[a, b, c, len(points)]]
    regions = {**whole.regions, "right": [*whole.regions["right"], len(faces)]}
    faces.append([a, len(points), c, d])
    return sv.PolyMesh(np.vstack([points, bend]), faces, regions=regions, parts=["block"])


SHAPES = pytest.mark.parametrize("make", [box, lambda: box(triangles=True), pasted_box])


@ORDERS
@SHAPES
def test_a_bar_is_exact(make, order):
    T = solid(make(), [sv.HeatFlux("right", 2000), sv.Temperature("left", 300)], order=order)
    assert T.values == pytest.approx(300 + 40 * T.mesh.points[:, 0], abs=1e-8)
    assert T.inside.point_data["temperature"] == pytest.approx(300 + 40 * T.inside.points[:, 0])
    assert T.powers == pytest.approx({"Heat flux on right": 500, "Temperature on left": -500})
    assert T.flux == pytest.approx(np.tile([-2000, 0, 0], (T.mesh.n_faces, 1)), abs=1e-5)
    assert (T.volumes, T.masses) == (pytest.approx({"block": 0.25}), pytest.approx({"block": 2000}))
    assert T.by_part()["block"] == pytest.approx((300, 320, 340))


@SHAPES
def test_order_2_is_exact_for_a_bar_heated_within(make):
    T = solid(make(), [sv.HeatSource(None, "1 kW/m^3"), sv.Convection("left", 100, 300)], order=2)
    x = T.inside.points[:, 0]
    assert T.inside.point_data["temperature"] == pytest.approx(310 + 10 * x * (2 - x), abs=1e-7)


@ORDERS
def test_a_thin_plate_carries_the_watts_of_its_section(order):
    plate = box((10, 5, 1), (100, 50, 2), triangles=True)
    ends = [sv.Temperature("x < 0.01", 400), sv.Temperature("x > 99.99", 300)]
    T = solid(plate, ends, length_unit="mm", order=order)
    assert T.powers["Temperature on x < 0.01"] == pytest.approx(5)


@ORDERS
def test_a_wall_between_two_fluids(order):
    wall = box((1, 6, 6), (5, 200, 200))
    fluids = [sv.Convection("left", 1000, 353), sv.Convection("right", 25, 293)]
    T = solid(wall, fluids, material=sv.Material(0.17), length_unit="mm", order=order)
    watts = 0.04 * 60 / (1 / 1000 + 0.005 / 0.17 + 1 / 25)
    assert T.powers["Convection on left"] == pytest.approx(watts)
    assert T.masses == {}


@pytest.mark.parametrize(("order", "rate", "error"), [(1, 1.8, 0.01), (2, 2.7, 5e-4)])
@pytest.mark.slow
@pytest.mark.usefixtures("coarse_mesh")
def test_a_thick_hollow_sphere_converges(order, rate, error):
    errors = []
    for n in (6, 12):
        mesh = sv.combine(ball(n, 1, "outer"), ball(2 * n // 3, 0.5, "inner"))
        T = solid(mesh, [sv.Temperature("inner", 400), sv.Temperature("outer", 300)], order=order)
        exact = 200 + 100 / np.linalg.norm(T.inside.points, axis=1)
        errors.append(np.sqrt(np.mean((T.inside.point_data["temperature"] - exact) ** 2)))
    assert np.log2(errors[0] / errors[1]) > rate
    assert T.powers["Temperature on inner"] == pytest.approx(4 * np.pi * 50 * 100, rel=error)
    assert T.volumes == pytest.approx({"outer + inner": 4 / 3 * np.pi * 0.875}, rel=error)


@pytest.mark.parametrize(("order", "error"), [(1, 0.02), (2, 2e-4)])
def test_a_sphere_heated_within_is_hottest_inside(order, error):
    loads = [sv.Power("ball", 4 / 3 * np.pi * 3000), sv.Convection(None, 100, 300)]
    T = solid(ball(8), loads, order=order)
    assert T.extremes == pytest.approx((310, 320), abs=10 * error + 0.05)
    assert np.linalg.norm(T.hottest_point) < 0.15 and np.nanmax(T.values) < 310.3
    assert T.by_part()["ball"].max == T.extremes[1]
    found = sv.probe(T, [(0, 0, 0), (0.3, 0.4, 0), (3, 0, 0)])
    assert found["temperature"] == pytest.approx([320, 317.5, 310], abs=10 * error)
    assert found["points"][:2].tolist() == [[0, 0, 0], [0.3, 0.4, 0]]
    again = pickle.loads(pickle.dumps(pickle.loads(pickle.dumps(T))))
    assert (again.extremes, again.by_part(), again.masses) == (T.extremes, T.by_part(), T.masses)
    assert sv.probe(again, [(0, 0, 0), (3, 0, 0)])["temperature"] == pytest.approx(
        found["temperature"][::2]
    )


@pytest.mark.parametrize(
    "make", [lambda: concave_sphere(6), lambda: sv.paste(*hemispheres(8, 6)).mesh]
)
@pytest.mark.slow
def test_curved_polygons_at_order_2(make):
    T = solid(make(), [sv.HeatSource(None, 3000), sv.Convection(None, 100, 300)], order=2)
    assert sv.probe(T, [(0, 0, 0), (0, 0, 1)])["temperature"] == pytest.approx([320, 310], abs=0.02)


@ORDERS
@pytest.mark.parametrize("heat", [500, "500 + 2 (T - 300)"])
@pytest.mark.slow
def test_stored_heat(order, heat):
    options = {"material": sv.Material(5e6, 8000, heat), "initial": 300, "t_end": 100}
    T = solid(box(), [sv.Power(None, "500 kW")], order=order, **options)
    rise = 50 if heat == 500 else np.roots([1, 500, -25_000]).max()
    assert T.extremes == pytest.approx((300 + rise,) * 2, abs=1e-4)
    assert T.energies["Stored"] == pytest.approx(-5e7)


@pytest.mark.filterwarnings("ignore:At order 2, temperature overshoots")
@pytest.mark.parametrize(("order", "error"), [(1, 0.6), (2, 0.05)])
@pytest.mark.slow
@pytest.mark.usefixtures("coarse_mesh")
def test_a_sphere_cools_as_its_series_says(order, error):
    """At a Biot number of 1, the eigenvalues are the odd multiples of π/2."""
    T = solid(ball(6), [sv.Convection(None, 50, 300)], initial=400, t_end=24_000, order=order)
    roots = np.pi * (np.arange(40) + 0.5)
    modes = 2 * np.sin(roots) / roots * np.exp(-np.outer(T.times[10:] / 80_000, roots**2))
    assert T.history_at([(0, 0, 0)])[10:, 0] == pytest.approx(
        300 + 100 * modes.sum(axis=1), abs=2 * error
    )
    assert T.highest_peak >= 400 and T.extremes[1] < 362
    assert sv.probe(T, [(0, 0, 0)])["peak temperature"] == pytest.approx(400, abs=0.1)


@ORDERS
@pytest.mark.slow
@pytest.mark.usefixtures("coarse_mesh")
def test_a_quench_keeps_to_its_range_or_says_so(order):
    with collect_notices() as notices:
        T = solid(ball(5), [sv.Temperature(None, 300)], initial=400, t_end=2000, order=order)
    frames = T.inside.series["temperature"]
    assert (frames.min() > 299.9 and frames.max() < 400.1) or (order == 2 and notices)
    assert order == 2 or not notices


@pytest.mark.parametrize(("order", "error"), [(1, 0.15), (2, 0.005)])
def test_a_conductivity_in_t_follows_kirchhoffs_transform(order, error):
    T = solid(box((8, 2, 2)), ENDS, material=sv.Material("T / 5"), order=order)
    assert T.values == pytest.approx(np.sqrt(400**2 - 70_000 * T.mesh.points[:, 0]), abs=error)
    assert T.powers["Temperature on left"] == pytest.approx(0.25 * 7000, rel=1e-3)


def finned():
    """A fin of 1 m by 0.5 m stands across the right end of a block, on a mesh of its own."""
    fin = grid(7, 3, (1, 2), (0, 0.5), onto=lambda x, y: (x, y, 0.21 + 0 * x), name="fin")
    return sv.weld(box(), fin).mesh


@ORDERS
def test_a_wall_that_stands_on_a_solid_conducts_with_it(order):
    options = {"thickness": {"block": "solid", None: "2 mm"}, "order": order}
    materials = {"block": sv.Material(1e6, 8000, 500), "fin": METAL}
    loads = [ENDS[0], sv.Temperature("x > 1.999", 300)]
    T = solid(finned(), loads, material=materials, **options)
    assert T.powers["Temperature on left"] == pytest.approx(5, rel=1e-5)
    assert list(T.seam_flows.values()) == [pytest.approx({"block": -5, "fin": 5}, rel=1e-4)]
    assert T.volumes == pytest.approx({"block": 0.25, "fin": 0.001})
    joint = sv.Contact(("fin", "block"), 50)
    T = solid(finned(), [*loads, joint], material=materials, **options)
    assert T.powers["Temperature on left"] == pytest.approx(2.5, rel=1e-5)


@ORDERS
@pytest.mark.parametrize("heat", [500, "500 + 0 T"])
@pytest.mark.slow
def test_a_power_on_all_is_spread_by_volume_over_walls_and_solids(order, heat):
    options = {"thickness": {"block": "solid", None: 0.1}, "initial": 300, "t_end": 12}
    T = solid(
        finned(), [sv.Power(None, 1e6)], material=sv.Material(1, 8000, heat), order=order, **options
    )
    assert T.extremes == pytest.approx((310, 310))
    assert sum(T.seam_flows.popitem()[1].values()) == pytest.approx(0, abs=1e-3)


@pytest.mark.usefixtures("coarse_mesh")
def test_a_solid_has_one_side_and_its_edges_no_area():
    options = {"thickness": {"block": "solid", None: "1 mm"}, "material": sv.Material(1e12)}
    T = solid(finned(), [ENDS[0], sv.HeatFlux(None, 10, sides=2)], **options)
    assert T.powers["Heat flux on every face"] == pytest.approx(10 * (2.5 + 2 * 0.5))
    with pytest.warns(sv.SvemWarning, match="only an outside"):
        solid(box(), [sv.Convection(None, 5, 300, sides=2)])
    edged = box().replace(boundaries={"edge": [box().faces[0][:2]]})
    with pytest.raises(sv.SvemError, match="edges of a solid have no area"):
        solid(edged, [sv.Convection("edge", 5, 300)])
    with pytest.warns(sv.SvemWarning, match="acts on a line of a solid"):
        T = solid(edged, [sv.Power("edge", 7), ENDS[1]])
    assert T.powers["Power on edge"] == pytest.approx(7)


@pytest.mark.usefixtures("coarse_mesh")
def test_where_sources_act():
    two = sv.combine(box((8, 4, 4)), box(at=(0, 2, 0), name="other"))

    def watts(load):
        return next(iter(solid(two, [load, sv.Convection(None, 9, 300)]).powers.values()))

    assert watts(sv.HeatSource("other", 400)) == pytest.approx(100)
    assert watts(sv.HeatSource(sv.Region("x < 0.3 and y < 1"), 400)) == pytest.approx(30)
    assert watts(sv.HeatSource("block", "800 x")) == pytest.approx(100)
    assert watts(sv.HeatSource(sv.Region("x < 0.1 and y < 0.1"), 400)) == pytest.approx(2)
    with pytest.raises(sv.SvemError, match="needs a volume"):
        watts(sv.HeatSource("left", 400))
    with pytest.raises(sv.SvemError, match="no volume passes"):
        watts(sv.HeatSource(sv.Region("x > 9"), 400))
    wall = solid(
        grid(2, 2),
        [sv.HeatSource(None, "1e5 W/m3"), sv.Convection(None, 10, 300)],
        thickness="2 mm",
    )
    assert wall.values == pytest.approx(320)


@pytest.mark.usefixtures("coarse_mesh")
def test_new_arrays_on_the_same_shape_are_used():
    mesh = box()
    for strength in (400.0, 800.0):
        given = mesh.replace(point_data={"q": np.full(mesh.n_points, strength)})
        T = solid(given, [sv.HeatSource(None, "q"), ENDS[1]])
        assert T.powers["Heat source on every face"] == pytest.approx(strength / 4)


def test_a_solid_stays_one_through_edits():
    mesh = box((8, 4, 4), triangles=True).replace(parts=[Part("block", is_solid=True)])
    edited = [
        sv.remesh(mesh, size=0.2),
        sv.refine(mesh, "x < 0.2"),
        sv.with_surface(mesh, "smooth"),
    ]
    edited += [sv.cut(mesh, origin=(0.3, 0, 0), normal=(1, 0, 0)), sv.repair(mesh)]
    for one in edited:
        assert all(part.is_solid for part in one.parts)


def test_a_power_on_a_face_stays_on_that_face():
    T = solid(box(), [sv.Power("right", 500), sv.Temperature("left", 300)])
    assert T.extremes[1] == pytest.approx(340)


@pytest.mark.slow
def test_a_thermostat_switches_a_source():
    heater = sv.Thermostat(sv.HeatSource(None, 4e6), sensor="left", on_below=300, off_above=305)
    T = solid(box(), [heater], initial=300, t_end=10)
    assert T.extremes == pytest.approx((305, 305), abs=0.01)


def test_what_cannot_be_done_is_said():
    hollow = sv.combine(ball(3, 1, "outer"), ball(3, 0.5, "inner"))
    with pytest.raises(sv.SvemError, match="bound one solid, but differ in their conductivity"):
        solid(hollow, [sv.Temperature(None, 300)], material={"outer": "steel", "inner": "copper"})
    with pytest.raises(sv.SvemError, match="orders 1 and 2"):
        solid(box(), ENDS, order=3)
    with pytest.raises(sv.SvemError, match="for walls alone"):
        solid(box(), ENDS, max_points=500)
    with pytest.raises(sv.SvemError, match="or 'solid' to fill"):
        solid(box(), ENDS, thickness=None)
    with pytest.raises(sv.SvemError, match="it is open at"):
        solid(finned(), ENDS)
    with pytest.warns(sv.SvemWarning, match="known on the surface alone"):
        solid(ball(4), [], initial=np.full(ball(4).n_points, 300), t_end=1)


def test_a_foil_is_advised_order_2_and_a_void_is_no_loose_piece():
    with pytest.warns(sv.SvemWarning, match="250 times thinner"):
        solid(box((4, 4, 1), (1, 1, 0.001)), ENDS)
    hollow = sv.combine(ball(6, 1, "outer"), ball(6, 0.98, "inner"))
    assert solid(hollow, [sv.Temperature("inner", 300)]).values == pytest.approx(300)


@pytest.mark.usefixtures("coarse_mesh")
def test_a_limit_that_is_passed_only_inside_is_reported():
    loads = [sv.HeatSource(None, 3e4), sv.Temperature(None, 300)]
    with pytest.warns(sv.SvemWarning, match="past its limit"):
        solid(ball(4), loads, material=sv.Material(50, limit=350))


@ORDERS
@pytest.mark.slow
@pytest.mark.usefixtures("coarse_mesh")
def test_the_volume_is_written(tmp_path, order):
    options = {"thickness": {"block": "solid", None: "2 mm"}, "order": order}
    T = solid(finned(), [sv.HeatSource("block", 1e3), sv.Convection(None, 9, 300)], **options)
    sv.write(tmp_path / "T.vtu", T)
    found = pv.read(tmp_path / "T.vtu").compute_cell_sizes()
    assert (found["Volume"].sum(), found["Area"].sum()) == pytest.approx((0.25, 0.5))
    assert (found["temperature"].min(), found["temperature"].max()) == T.extremes
    assert list(found.field_data["parts"]) == ["block", "fin"]
    run = solid(box(), [sv.Power(None, 1e6)], initial=300, t_end=4, max_frames=3, order=order)
    sv.write(tmp_path / "run.pvd", run)
    middle = pv.read(tmp_path / "run_frames" / "00001.vtu")
    assert middle.volume == pytest.approx(0.25) and middle["temperature"] == pytest.approx(302)


@pytest.mark.usefixtures("coarse_mesh")
def test_a_sweep_reports_the_extremes_inside():
    loads = [sv.HeatSource(None, "q"), sv.Temperature(None, 300)]
    options = {"loads": loads, "thickness": "solid", "material": METAL, "quantities": ["max"]}
    table = sv.sweep(sv.heat_transfer, ball(6), "q", [3000, 6000], **options)
    assert table.columns["max (K)"] == pytest.approx([310, 320], abs=0.4)
