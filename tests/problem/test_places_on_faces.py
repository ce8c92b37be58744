"""A load acts on the area that its place selects, and there, however small that is."""

import pickle

import numpy as np
import pytest
import scipy

import svem_gui as sv
from svem_gui.mesh.geometry import face_areas
from svem_gui.problem.equation import space_of
from svem_gui.problem.places import region_test, select
from svem_gui.problem.terms.cut_cells import CellCover, InCutCells
from svem_gui.problem.terms.fluxes import flux
from svem_gui.studies.thermal.loading.fixing import place_shares
from svem_gui.studies.thermal.loading.spots import spot_outline
from svem_gui.studies.thermal.makeup import makeup_of
from svem_gui.studies.thermal.solids import Solids
from svem_gui.vem.field_input import as_field
from svem_gui.vem.unassembled import as_sparse
from tests.meshes import chevrons, grid
from tests.solids import ball, box, read_deck, solid_deck

pytestmark = pytest.mark.usefixtures("coarse_mesh")

WALLS = {"thickness": "1 mm", "material": sv.Material(50, 8000, 500)}
FILM = sv.Convection(None, 10, 300)
DISC, DISC_AREA = sv.Region("hypot(x - 0.41, y - 0.53) < 0.005"), np.pi * 0.005**2
ORDERS = [1, 2, 4]


def watts(mesh, load, *others, **options):
    T = sv.heat_transfer(mesh, [load, *(others or [FILM])], **WALLS | options)
    return next(iter(T.powers.values()))


def area_of(mesh, test):
    return select(mesh, sv.Region(test)).shares @ face_areas(mesh)


def moments(mesh, test, order, *weights):
    """The integrals of some formulas over a region, as a unit load on it gives them."""
    space = space_of(mesh, order)
    term = flux(space, select(mesh, sv.Region(test)), as_field(1, mesh, "load"))
    load = term.residual(space.constant, 0.0)
    return [load @ space.interpolate(as_field(text, mesh, "weight")) for text in weights]


@pytest.mark.parametrize("order", ORDERS)
@pytest.mark.parametrize("cells", [1, 9])
def test_a_flux_on_a_small_disc_or_a_narrow_strip_has_its_watts(cells, order):
    mesh, strip = grid(cells, cells, triangles=True), sv.Region("abs(x - 0.313) < 0.001")
    assert watts(mesh, sv.HeatFlux(DISC, 1e6), order=order) == pytest.approx(78.54, rel=1e-3)
    assert watts(mesh, sv.HeatFlux(strip, 1000), order=order) == pytest.approx(2, rel=1e-9)


@pytest.mark.parametrize("cells", [1, 63])
@pytest.mark.parametrize(
    ("test", "area"),
    [
        ("hypot(x - 0.5, y - 0.5) < 5e-5", np.pi * 25e-10),
        ("abs(x - y) < 1e-4", 2e-4 - 1e-8),
        ("abs(hypot(x - 0.5, y - 0.5) - 0.3) < 5e-4", 2 * np.pi * 3e-4),
        ("hypot(x - 0.2, y - 0.7) < 1e-3 or hypot(x - 0.9, y - 0.3) < 2e-3", 5e-6 * np.pi),
        ("min(hypot(x - 0.7, y - 0.2) - 0.01, x - 0.001) < 0", 1e-3 + 1e-4 * np.pi),
        ("exp(-((x - 0.3)^2 + (y - 0.6)^2) / 1e-6) > 0.5", np.pi * 1e-6 * np.log(2)),
        ("atan2(y - 0.4, x - 0.4) > 1 and hypot(x - 0.4, y - 0.4) < 0.01", (np.pi - 1) * 5e-5),
        ("floor(3 x) == 1 and nz > 0.5", 1 / 3),
    ],
)
def test_rings_islands_and_sectors_have_their_areas(test, area, cells):
    assert area_of(grid(cells, cells, triangles=True), test) == pytest.approx(area, rel=1e-3)


@pytest.mark.parametrize("seed", range(12))
def test_random_discs_and_strips_have_their_areas_and_centres(seed):
    rng = np.random.default_rng(seed)
    cells, order = int(rng.integers(1, 12)), int(rng.integers(1, 4))
    mesh = [grid(cells, cells + 1), grid(cells, 2, triangles=True), chevrons(cells, seed)][seed % 3]
    (a, b), radius = rng.uniform(0.3, 0.7, 2), 10 ** rng.uniform(-4, -0.6)
    slope, half = rng.uniform(-0.2, 0.2), 10 ** rng.uniform(-4, -1)
    cases = {
        f"(x - {a})^2 + (y - {b})^2 < {radius}^2": (np.pi * radius**2, a, b),
        f"abs(y - {b} - ({slope}) * (x - 0.5)) < {half}": (2 * half, 0.5, b),
    }
    # In a concave face, order 1 gives up a little of the centre to keep its weights positive.
    off = 0.02 / cells if seed % 3 == 2 and order == 1 else 1e-3 * radius
    for test, (area, *centre) in cases.items():
        found, *first = moments(mesh, test, order, "1", "x", "y")
        assert found == pytest.approx(area, rel=1e-3)
        assert np.array(first) / found == pytest.approx(centre, abs=off)


@pytest.mark.parametrize("order", [2, 3, 4])
def test_higher_orders_get_the_higher_moments(order):
    weight = f"hypot(x - 0.3, y - 0.6)^{order // 2 * 2}"
    (found,) = moments(grid(1, 1), "hypot(x - 0.3, y - 0.6) < 0.1", order, weight)
    power = order // 2 * 2 + 2
    assert found == pytest.approx(2 * np.pi * 0.1**power / power, rel=1e-3)


def test_raising_the_order_sharpens_the_peak_of_a_small_heater():
    mesh, place = grid(20, 20, triangles=True), sv.Region("hypot(x - 0.5, y - 0.5) < 0.005")
    loads, m = [sv.Power(place, 2), FILM], 0.005 * (10 / 0.05) ** 0.5
    exact = 2 / DISC_AREA / 10 * (1 - m * scipy.special.k1(m))
    peaks = [sv.heat_transfer(mesh, loads, order=k, **WALLS).values.max() - 300 for k in ORDERS]
    errors = np.abs(np.array(peaks) / exact - 1)
    assert errors[0] > 0.15 > errors[1] and errors[2] < 0.1


def test_a_test_and_its_opposite_share_out_each_face():
    mesh, test = chevrons(4), "hypot(x - 0.4, y - 0.5) < 0.3"
    inside, outside = (select(mesh, sv.Region(text)).shares for text in (test, f"not ({test})"))
    assert ((inside > 0) & (inside < 1)).any()
    assert inside + outside == pytest.approx(1, abs=1e-9)


def test_a_test_may_use_the_arrays_of_the_mesh():
    mesh = grid(2, 1)
    mesh = mesh.replace(point_data={"height": 2 * mesh.points[:, 1]}, face_data={"kind": [3, 4]})
    assert area_of(mesh, "height < 0.002 and kind == 4") == pytest.approx(5e-4)


@pytest.mark.parametrize("order", [1, 3])
@pytest.mark.parametrize(
    ("place", "area"),
    [
        (sv.Region("(x - 0.6)^2 + y^2 + (z - 0.8)^2 < 1e-6"), np.pi * 1e-6),
        (sv.Region("0.6 nx + 0.8 nz > 0.9999"), 2 * np.pi * 1e-4),
        (sv.Spot("ball", (0.6, 0, 0.8), size=("2 mm", "1 mm")), 2e-6),
    ],
)
def test_a_small_place_lies_on_the_true_surface(place, area, order):
    found = watts(ball(4), sv.HeatFlux(place, 1), order=order)
    assert found == pytest.approx(area, rel=2e-3)


@pytest.mark.parametrize("order", [1, 3])
@pytest.mark.parametrize("side", [None, "back"])
@pytest.mark.parametrize("kind", ["flux", "film", "radiation"])
def test_each_load_draws_where_its_place_is(kind, side, order):
    """Held ends take the heat by the lever rule, so their watts tell its centre."""
    if kind == "flux":
        load, density = sv.HeatFlux(DISC, 1000, side=side), 1000
    elif kind == "film":
        load, density = sv.Convection(DISC, 1, 400, side=side), 100
    else:
        load, density = sv.Radiation(DISC, 0.1, 400, side=side), 5.670374e-9 * (400**4 - 300**4)
    ends = [sv.Temperature(test, 300) for test in ("x < 1e-9", "x > 1 - 1e-9")]
    T = sv.heat_transfer(grid(3, 2, triangles=True), [load, *ends], order=order, **WALLS)
    shares = np.array(list(T.powers.values())) / (density * DISC_AREA)
    assert shares == pytest.approx([1, -0.59, -0.41], rel=3e-3)


@pytest.mark.parametrize("order", [1, 2])
@pytest.mark.parametrize("thickness", ["1 mm", "solid"])
def test_the_end_of_a_link_lies_at_its_spot(thickness, order):
    mesh = box((2, 1, 1), name="part") if thickness == "solid" else grid(2, 1)
    spot = sv.Spot("part", (0.3, 0.2, 0), size=("10 mm", "4 mm"))
    loads = [sv.Temperature("x < 1e-9", 300), sv.Temperature("x > 1 - 1e-9", 400)]
    loads += [sv.Node("probe"), sv.Link("probe", spot, 1)]
    T = sv.heat_transfer(mesh, loads, order=order, **WALLS | {"thickness": thickness})
    assert T.nodes["probe"] == pytest.approx(330, abs=1e-4)


@pytest.mark.parametrize("order", ORDERS)
def test_the_matrix_of_a_film_on_a_small_place_is_positive_and_gives_its_watts(order):
    mesh = chevrons(2)
    space, one = space_of(mesh, order), as_field(1, mesh, "film")
    term = flux(space, select(mesh, DISC), one, one)
    matrix = as_sparse(term.matrix(space.constant, 0.0)).toarray()
    assert np.linalg.eigvalsh(matrix).min() > -1e-12 * DISC_AREA
    rule = term.rule(0.0)
    assert matrix == pytest.approx((rule.basis.T * rule.weights @ rule.basis).toarray(), abs=1e-16)
    assert space.constant @ matrix @ space.constant == pytest.approx(DISC_AREA, rel=1e-3)


def test_a_small_region_keeps_its_watts_as_it_moves():
    torch = sv.HeatFlux(sv.Region("hypot(x - 0.2 - 0.1 t, y - 0.53) < 0.005"), 1e4)
    run = sv.heat_transfer(grid(3, 3), [torch], initial=300, t_end=5, steps=5, **WALLS)
    gained = space_of(run.mesh, 1).weights @ (run.values - 300) * 8000 * 500 * 1e-3
    assert gained == pytest.approx(5 * 1e4 * DISC_AREA, rel=1e-3)


def test_an_area_that_stays_in_doubt_is_reported():
    with pytest.warns(sv.SvemWarning, match="may be more than 1 % off"):
        area_of(grid(2, 2), "sin(1e5 x) > 0")


@pytest.mark.parametrize(("direction", "area"), [(None, 0.05 * 0.02), ((0, 2, 5), 0.1 * 0.02)])
def test_a_rectangle_lies_along_its_direction(direction, area):
    """The sheet is 50 mm wide, and so clips the long side only if that runs across it."""
    spot = sv.Spot("part", (0.025, 0.5, 0), size=("100 mm", "20 mm"), direction=direction)
    mesh = grid(1, 3, (0, 0.05))
    assert watts(mesh, sv.HeatFlux(spot, 1)) == pytest.approx(area)


def test_a_rectangle_and_its_outline_agree_on_a_tilted_sheet():
    flat = grid(3, 3, triangles=True)
    turn = np.linalg.qr(np.random.default_rng(1).normal(size=(3, 3)))[0]
    mesh, centre = flat.replace(points=flat.points @ turn), np.array([0.4, 0.5, 0]) @ turn
    spot = sv.Spot("part", centre, size=(0.2, 0.1), direction=turn[0] + 0.3 * turn[2])
    same = sv.Region("abs(x - 0.4) < 0.1 and abs(y - 0.5) < 0.05")
    assert place_shares(mesh, spot, 1) == pytest.approx(place_shares(flat, same, 1), abs=1e-9)
    rim = spot_outline(spot, centre, turn[2], 1)[:, 0] @ turn.T
    assert np.abs(rim - [0.4, 0.5, 0]) == pytest.approx(np.tile([0.1, 0.05, 0], (4, 1)))


@pytest.mark.parametrize(
    ("options", "fault"),
    [
        ({}, "either a diameter or a size"),
        ({"diameter": 1, "size": (1, 1)}, "either a diameter or a size"),
        ({"size": "10 mm"}, "two lengths"),
        ({"size": (0.1, 0)}, "must be positive"),
        ({"diameter": 0.1, "direction": (1, 0, 0)}, "no direction"),
        ({"size": (0.1, 0.1), "direction": (0, 0, 0)}, "must not be zero"),
        ({"size": (0.1, 0.1), "direction": (0, 0, 1)}, "right angles"),
    ],
)
def test_a_faulty_spot_is_refused(options, fault):
    with pytest.raises(sv.SvemError, match=fault):
        watts(grid(2, 2), sv.Power(sv.Spot("part", (0.5, 0.5, 0), **options), 1))


def test_a_spot_from_an_older_pickle_is_round():
    old = sv.Spot("part", (0.5, 0.5, 0), "6 mm")
    del vars(old)["size"], vars(old)["direction"]
    found = watts(grid(2, 2), sv.HeatFlux(pickle.loads(pickle.dumps(old)), 1))
    assert found == pytest.approx(np.pi * 0.003**2)


def test_a_held_region_keeps_whole_faces_and_tells_its_true_shares():
    mesh = grid(2, 1)
    held = select(mesh, sv.Region("x < 0.3"), whole_faces=True)
    assert held.shares.tolist() == [1, 0]
    assert held.exact_shares == pytest.approx([0.6, 0])
    assert not place_shares(mesh, sv.Region("x > 2"), 1).any()


@pytest.mark.parametrize("order", [1, 3])
@pytest.mark.parametrize(
    ("formula", "total"),
    [
        ("exp(-((x - 0.413)^2 + (y - 0.53)^2) / 1e-8)", np.pi * 1e-8),
        ("exp(-((x - 0.413)^2 + (y - 0.53)^2) / 1e-3)", np.pi * 1e-3),
        ("1000 * (hypot(x - 0.5, y - 0.5) < 0.005)", 1000 * DISC_AREA),
        ("1 + 1e4 * (abs(x - 0.313) < 0.001)", 21),
    ],
)
def test_a_narrow_formula_gives_its_watts(formula, total, order):
    for side in (None, "front"):
        found = watts(chevrons(3), sv.HeatFlux(None, formula, side=side), order=order)
        assert found == pytest.approx(total, rel=2e-3)


@pytest.mark.parametrize("order", [1, 2])
def test_a_region_may_halve_a_narrow_peak(order):
    load = sv.HeatFlux(sv.Region("x < 0.413"), "exp(-((x - 0.413)^2 + (y - 0.53)^2) / 1e-6)")
    assert watts(grid(3, 3), load, order=order) == pytest.approx(np.pi * 5e-7, rel=2e-3)


def test_a_source_in_a_small_region_of_a_wall_has_its_volume():
    assert watts(grid(2, 2), sv.HeatSource(DISC, 1e9)) == pytest.approx(78.54, rel=1e-3)


@pytest.mark.parametrize(
    ("shape", "order"), [(None, 1), (None, 2), ("hexahedron", 1), ("wedge", 2), ("pyramid", 1)]
)
@pytest.mark.parametrize(
    ("test", "volume"),
    [
        ("(x - 0.41)^2 + (y - 0.2)^2 + (z - 0.3)^2 < 1e-6", 4e-9 * np.pi / 3),
        ("abs(x - 0.41) < 0.001", 0.002),
        ("abs(x - 0.41) < 0.4", 0.8),
    ],
)
def test_a_source_in_a_solid_has_its_volume_and_its_centre(test, volume, shape, order, tmp_path):
    mesh = read_deck(tmp_path, solid_deck(shape)) if shape else box(size=(1, 1, 1))
    loads = [sv.HeatSource(sv.Region(test), 1 / volume)]
    loads += [sv.Temperature(end, 300) for end in ("x < 1e-9", "x > 1 - 1e-9")]
    T = sv.heat_transfer(mesh, loads, order=order, thickness="solid", material=WALLS["material"])
    assert list(T.powers.values()) == pytest.approx([1, -0.59, -0.41], rel=1e-3)


def test_a_source_in_cut_cells_is_shared_out_among_the_parts():
    mesh = sv.combine(box(), box(at=(0, 2, 0), name="other"))
    solids = Solids(mesh, mesh, makeup_of(mesh, "solid"), 1)
    test, cells = region_test(mesh, sv.Region("x < 0.3 and y < 2.1"), False), solids.cells
    cover = CellCover(solids.space.inside, np.ones(len(cells), bool), test)
    term = InCutCells(solids.space, "source", cover, as_field(1, mesh, "source"))
    shares = [term.within(mesh.part_ids == part, solids.space.constant, 0).sum() for part in (0, 1)]
    assert shares == pytest.approx([0.075, 0.015])


@pytest.mark.parametrize(("order", "off"), [(1, 1e-3), (3, 0.04)])
def test_sunlight_falls_near_its_place_within_a_face(order, off):
    """Above order 1, only roughly. Spread over the face, it would have its centre at x = 0.5."""
    loads = [sv.Sunlight(DISC, 1, direction=(0, 0, 1), irradiance=1 / DISC_AREA)]
    loads += [sv.Temperature(test, 300) for test in ("x < 1e-9", "x > 1 - 1e-9")]
    gained, _, right = sv.heat_transfer(grid(3, 3), loads, order=order, **WALLS).powers.values()
    assert gained == pytest.approx(1, rel=1e-3)
    assert -right == pytest.approx(0.41, abs=off)


@pytest.mark.parametrize(("mesh", "order"), [(grid(2, 2), 1), (chevrons(2), 2)])
def test_black_regions_may_meet_within_faces_but_not_overlap(mesh, order):
    def solve(*tests):
        loads = [sv.Radiation(sv.Region(test), 1, 300, exchange=True) for test in tests]
        return sv.heat_transfer(mesh, [*loads, sv.Power(None, 1)], order=order, **WALLS)

    T = solve("hypot(x - 0.5, y - 0.4) < 0.2", "(x - 0.5)^2 + (y - 0.4)^2 > 0.04")
    assert next(iter(T.powers.values())) == pytest.approx(-0.04 * np.pi, rel=1e-3)
    with pytest.raises(sv.SvemError, match="more than 1"):
        solve("hypot(x - 0.5, y - 0.4) < 0.2", "hypot(x - 0.5, y - 0.4) > 0.1")
