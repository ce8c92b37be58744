"""Heat across faces that touch, against closed forms."""

import json
import pickle
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

import svem_gui as sv
from svem_gui.linalg import multigrid
from svem_gui.mesh.edit import flip_faces, merge_points
from svem_gui.mesh.polymesh import Part
from svem_gui.problem.cache import current_cache
from svem_gui.progress import collect_notices
from tests.assemblies import lap_joint, lap_watts, sheet, sleeve, sleeve_watts, tube
from tests.meshes import chevrons, grid, random_motion
from tests.solids import ball, box

PARTS = Path(__file__).parents[3] / "shared" / "data" / "parts"
ALUMINIUM = {"thickness": "2 mm", "material": sv.Material(200)}
STEEL = sv.Material(50, 8000, 500)
SOLID = {"thickness": "solid", "material": STEEL}
ENDS = [sv.Temperature("hot", 400), sv.Temperature("cold", 300)]
ORDERS = [1, pytest.param(2, marks=pytest.mark.slow)]


@pytest.mark.parametrize("order", [*ORDERS, pytest.param(4, marks=pytest.mark.slow)])
@pytest.mark.parametrize("h", [200, 20_000, "bonded"])
def test_a_lap_joint(h, order):
    mesh = sv.transform(lap_joint(), random_motion(3))
    T = sv.heat_transfer(mesh, [*ENDS, sv.Contact(("b", "a"), h)], order=order, **ALUMINIUM)
    [(title, (parts, area, watts))] = T.contacts.items()
    assert (title, parts) == ("b and a", ("b", "a"))
    assert area == pytest.approx(0.02 * 0.02, rel=1e-6)
    assert -watts == pytest.approx(lap_watts(h), rel=5e-3)
    assert -watts == pytest.approx(T.powers["Temperature on hot"], rel=1e-7)
    assert abs(T.balance) < 1e-7 * abs(watts)


@pytest.mark.slow
@pytest.mark.parametrize(("order", "rate"), [(1, 1.7), (2, 2.8)])
def test_a_lap_joint_converges(order, rate):
    def error(count):
        loads = [*ENDS, sv.Contact(None, 5000)]
        mesh = lap_joint(6 * count, 9 * count)
        T = sv.heat_transfer(mesh, loads, order=order, **ALUMINIUM)
        return abs(T.powers["Temperature on hot"] / lap_watts(5000) - 1)

    assert np.log2(error(1) / error(4)) / 2 > rate


@pytest.mark.parametrize("order", ORDERS)
@pytest.mark.parametrize(("inner", "outer", "thickness"), [(40, 31, 2e-3), (24, 37, 1e-4)])
def test_a_sleeve(inner, outer, thickness, order):
    """In the second, the chords stray further than the walls are thick."""
    mesh, loads = sleeve(inner, outer, thickness), [*ENDS, sv.Contact(None, 500)]
    T = sv.heat_transfer(mesh, loads, thickness=thickness, material=STEEL, order=order)
    [flow] = T.contacts.values()
    assert flow.area == pytest.approx(2 * np.pi * 0.02 * 0.02, rel=5e-3)
    assert flow.watts == pytest.approx(sleeve_watts(500, thickness), rel=1e-2)


def test_a_sleeve_leaves_no_covered_area_to_the_air():
    loads = [sv.Temperature(None, 301), sv.Convection(None, 1, 300, sides=2), sv.Contact(None, 9)]
    T = sv.heat_transfer(sleeve(40, 31, 2e-3), loads, thickness="2 mm", material=STEEL)
    free = 2 * np.pi * (0.019 + 0.021) * (2 * 0.06 - 0.02)
    assert -T.powers["Convection on every face"] == pytest.approx(free, rel=4e-3)


def blocks(gap=0.0, triangles=False):
    first = box((3, 3, 2), (0.03, 0.02, 0.02), name="a")
    second = box(
        (2, 4, 5), (0.02, 0.02, 0.02), at=(0.03 + gap, 0, 0), triangles=triangles, name="b"
    )
    ends = {"hot": first.regions["left"], "cold": first.n_faces + second.regions["right"]}
    return sv.combine(first, second).replace(regions=ends)


@pytest.mark.parametrize("order", ORDERS)
@pytest.mark.parametrize("triangles", [False, True])
@pytest.mark.parametrize("h", [None, 3000])
def test_two_blocks_pass_the_patch_test(h, triangles, order):
    mesh = sv.transform(blocks(triangles=triangles), random_motion(1))
    materials = {"a": sv.Material(200), "b": sv.Material(15)}
    loads = ENDS + [sv.Contact(("a", "b"), h)] * bool(h)
    T = sv.heat_transfer(mesh, loads, thickness="solid", material=materials, order=order)
    watts = 100 * 4e-4 / (0.03 / 200 + 0.02 / 15 + (1 / h if h else 0))
    assert T.contacts["a and b"].watts == pytest.approx(watts, rel=1e-5)
    at_joint = 400 - watts * 0.03 / 200 / 4e-4
    assert T.by_part()["a"].min == pytest.approx(at_joint, abs=1e-3)
    assert T.error_estimate < 0.01


def test_a_filler_is_a_conductance_and_a_gap():
    filler = sv.Contact(None, thickness="0.5 mm", material=sv.Material(2))
    T = sv.heat_transfer(blocks(5e-4), [*ENDS, filler], **SOLID)
    assert T.contacts["a and b"].watts == pytest.approx(100 * 4e-4 / (0.05 / 50 + 5e-4 / 2))


def test_a_gap_is_named_until_a_contact_bridges_it():
    with pytest.warns(sv.SvemWarning, match=r"'b', 0.3 mm from 'a'"):
        T = sv.heat_transfer(blocks(3e-4), ENDS, **SOLID)
    assert not T.contacts
    with pytest.raises(sv.SvemError, match=r"joins nothing.*0\.3 mm apart"):
        sv.heat_transfer(blocks(3e-4), [*ENDS, sv.Contact(("a", "b"), "bonded")], **SOLID)
    [found] = sv.find_contacts(blocks(3e-4), thickness="solid", gap="1 mm")
    assert (found.gap, found.is_bonded) == (pytest.approx(3e-4), False)
    for contact in (sv.Contact(None, "bonded", gap="0.3 mm"), sv.Contact(found, "bonded")):
        T = sv.heat_transfer(blocks(3e-4), [*ENDS, contact], **SOLID)
        assert T.powers["Temperature on hot"] == pytest.approx(40, rel=1e-5)


def test_solids_that_sink_in_a_little_are_bonded_unless_insulated():
    T = sv.heat_transfer(blocks(-1e-4), ENDS, **SOLID)
    assert T.powers["Temperature on hot"] == pytest.approx(40, rel=1e-5)
    T = sv.heat_transfer(blocks(), [*ENDS, sv.Contact("a", "insulated")], **SOLID)
    assert T.contacts["a and b"][1:] == pytest.approx((4e-4, 0))
    assert T.powers["Temperature on hot"] == pytest.approx(0, abs=1e-9)


def test_solids_that_share_only_an_edge_are_not_bonded():
    mesh = sv.combine(box(name="a"), box((3, 3, 3), at=(1, 0.5 - 1e-8, 0), name="b"))
    with pytest.warns(sv.SvemWarning, match="only an edge"):
        T = sv.heat_transfer(mesh, [sv.Convection(None, 5, 300)], **SOLID)
    assert not T.contacts


def test_a_narrow_gap_is_named_though_the_parts_are_joined_elsewhere():
    parts = {
        "board": ((0.1, 0.1, 0.002), (0, 0, 0)),
        "chip": ((0.02, 0.02, 0.003), (0.04, 0.04, 0.002)),
        "post": ((0.01, 0.01, 0.0032), (0, 0, 0.002)),
        "sink": ((0.1, 0.1, 0.01), (0, 0, 0.0052)),
    }
    mesh = sv.combine(*(box(size=size, at=at, name=name) for name, (size, at) in parts.items()))
    with pytest.warns(sv.SvemWarning, match=r"narrow gap between 'chip' and 'sink' \(0.2 mm\)\."):
        T = sv.heat_transfer(mesh, [sv.Convection(None, 5, 300)], **SOLID)
    assert list(T.contacts) == ["board and chip", "board and post", "post and sink"]


def test_solids_that_pass_into_each_other_are_named():
    sunk, beside = (
        box(size=(0.4, 0.2, 0.2), at=(0.8, 0.1, 0.1), name="b"),
        box(size=(0.5, 0.1, 0.2), at=(1, 0, 0.1), name="c"),
    )
    with pytest.warns(sv.SvemWarning, match="no heat crosses there: 'b' in 'a'. "):
        sv.heat_transfer(
            sv.combine(box(name="a"), sunk, beside), [sv.Convection(None, 5, 300)], **SOLID
        )


def stack(*counts, thickness=1e-3):
    """Squares of 0.1 m on each other, in quads and triangles by turns."""
    layers = [
        sheet(n, n + 1, z=i * thickness, triangles=i % 2 == 1, name="abcd"[i])
        for i, n in enumerate(counts)
    ]
    return sv.combine(*layers)


@pytest.mark.parametrize("sides", [1, 2])
def test_a_stack_convects_from_its_free_sides_alone(sides):
    loads = [sv.Power("a", 10), sv.Convection(None, 20, 300, sides=sides), sv.Contact(None, 100)]
    T = sv.heat_transfer(stack(3, 7, 4), loads, thickness="1 mm", material=STEEL)
    chain = np.array([[120, -100, 0], [-100, 200, -100], [0, -100, 120]]) * 0.01
    rises = np.linalg.solve(chain, [10, 0, 0])
    for (low, _, high), rise in zip(T.by_part().values(), rises, strict=True):
        assert (low - 300, high - 300) == pytest.approx((rise, rise), rel=1e-7)
    assert T.contacts["b and c"].watts == pytest.approx(0.2 * rises[2])


def test_covered_area_ends_where_the_overlap_does():
    """A turned square, whose edges cut the faces under it."""
    turn = [[0.8, -0.6, 0, 0.05], [0.6, 0.8, 0, 0.02], [0, 0, 1, 0], [0, 0, 0, 1]]
    patch = sv.transform(sheet(3, 2, (0, 0.03), (0, 0.03), z=-1e-3, name="b"), turn)
    base = chevrons(4).replace(parts=["a"])
    mesh = sv.combine(base.replace(points=base.points / 10), flip_faces(patch, np.arange(6) < 3))
    loads = [
        sv.Temperature(None, 400),
        sv.Contact(None, 9),
        sv.Convection("a", 1, 399, side="back"),
    ]
    loads += [sv.Convection("a", 1, 399, side="front"), sv.Radiation(None, 1, "0 K", sides=2)]
    T = sv.heat_transfer(mesh, loads, thickness="1 mm", material=STEEL)
    _, back, front, radiated = T.powers.values()
    assert (-back, -front) == pytest.approx((0.01 - 9e-4, 0.01))
    assert -radiated == pytest.approx(5.670374e-8 * 400**4 * 0.02)


@pytest.mark.parametrize("order", ORDERS)
@pytest.mark.parametrize("counts", [(7, 10), (10, 7), (8, 8), (7, 12, 9), (9, 13, 11, 8)], ids=str)
@pytest.mark.usefixtures("coarse_mesh")
def test_bonded_foils_act_as_one_sheet(counts, order):
    """All the heat goes into one foil, and all are held around their rims."""
    flux = sv.HeatFlux("a", "100 sin(10 pi x) sin(10 pi y)")
    loads = [sv.Temperature("x > -1", 300), flux]
    one = sheet(min(counts), min(counts) + 1, name="a")
    alone = sv.heat_transfer(one, loads, thickness=2e-5 * len(counts), material=STEEL, order=order)
    mesh, bond = stack(*counts, thickness=2e-5), sv.Contact(None, "bonded")
    loads[1] = sv.HeatFlux("a", flux.value, side="back")
    T = sv.heat_transfer(mesh, [*loads, bond], thickness=2e-5, material=STEEL, order=order)
    exact = 100 / (50 * 2e-5 * len(counts) * 200 * np.pi**2) * 4 / np.pi**2
    error = abs(alone.by_part()["a"].mean - 300 - exact)
    for part in T.by_part().values():
        assert part.mean - 300 == pytest.approx(exact, abs=error + 0.015 * exact)
        assert part.mean - 300 == pytest.approx(alone.by_part()["a"].mean - 300, rel=0.02)


@pytest.mark.slow
@pytest.mark.usefixtures("coarse_mesh")
def test_bonded_thin_solids_conduct_as_the_coarser_does_alone():
    def rise(*layers):
        loads = [
            sv.Temperature(side, 300)
            for side in ("x < 1e-9", "x > 0.0999", "y < 1e-9", "y > 0.0999")
        ]
        loads.append(sv.HeatSource(None, "1e6 sin(10 pi x) sin(10 pi y)"))
        return sv.heat_transfer(sv.combine(*layers), loads, **SOLID).extremes[1] - 300

    fine = box((10, 11, 1), (0.1, 0.1, 5e-4), at=(0, 0, 5e-4), triangles=True, name="b")
    joint = rise(box((7, 8, 1), (0.1, 0.1, 5e-4), name="a"), fine)
    assert joint == pytest.approx(rise(box((7, 8, 1), (0.1, 0.1, 1e-3))), rel=0.02)


@pytest.mark.usefixtures("coarse_mesh")
def test_solids_whose_rims_are_welded_do_not_lock():
    """Projects of earlier releases have such welds."""
    first, second = (
        box((2, 6, 6), (0.01, 0.1, 0.1), name="a"),
        box((2, 6, 6), (0.01, 0.1, 0.1), at=(0.01, 0, 0), name="b"),
    )
    mesh = sv.combine(first, second)
    is_on_rim = (np.abs(mesh.points[:, 1:] - 0.05) > 0.0499).any(axis=1)
    tags = np.where(is_on_rim, 0, 1 + (np.arange(mesh.n_points) >= first.n_points))
    _, kept, twin = np.unique(np.column_stack([mesh.points.round(9), tags]), True, True, axis=0)
    welded = merge_points(mesh, kept[twin.ravel()])[0]
    welded = welded.replace(parts=[replace(part, is_solid=True) for part in welded.parts])
    loads = [sv.HeatSource("a", "1e6 cos(10 pi y) cos(10 pi z)"), sv.Convection(None, 1e-3, 300)]
    apart, joined = (sv.heat_transfer(own, loads, **SOLID).extremes[1] for own in (mesh, welded))
    assert joined - 300 == pytest.approx(apart - 300, rel=0.02)


def test_a_conductance_may_vary_over_the_joint():
    loads = [sv.Temperature("a", 301), sv.Temperature("b", 300), sv.Contact(None, "1e4 x")]
    T = sv.heat_transfer(stack(3, 5), loads, thickness="1 mm", material=STEEL)
    assert T.contacts["a and b"].watts == pytest.approx(5)


@pytest.mark.usefixtures("coarse_mesh")
def test_a_foil_follows_a_rim_that_is_held_on_the_other():
    mesh = stack(8, 13, thickness=2e-5)
    rim = sv.boundary_chains(mesh)
    fine = max(rim, key=lambda chain: len(chain.vertices))
    loads = [sv.HeatFlux("a", "100 sin(10 pi x) sin(10 pi y)"), sv.Contact(None, "bonded")]
    edges = np.vstack(
        [c.edges for c in rim if mesh.points[c.vertices[0], 2] == mesh.points[fine.vertices[0], 2]]
    )
    mesh = mesh.replace(boundaries={"rim": edges})
    T = sv.heat_transfer(mesh, [*loads, sv.Temperature("rim", 300)], thickness=2e-5, material=STEEL)
    exact = 100 / (50 * 4e-5 * 200 * np.pi**2) * 4 / np.pi**2
    assert T.by_part()["a"].mean - 300 == pytest.approx(exact, rel=0.03)


@pytest.mark.parametrize("count", [3, 60])
def test_walls_stay_apart_with_a_notice_until_they_have_a_contact(count):
    """On the finer mesh they are several faces apart."""
    mesh = sv.combine(sheet(count, count, name="a"), sheet(count + 1, count, z=6e-3, name="b"))
    loads = [sv.Power("a", 1), sv.Convection(None, 10, 300, sides=2)]
    with pytest.warns(sv.SvemWarning, match="'a' and 'b' touch or nearly touch.*nothing flows"):
        T = sv.heat_transfer(mesh, loads, thickness="6 mm", material=STEEL)
    assert [part.mean for part in T.by_part().values()] == pytest.approx([305, 300])


@pytest.mark.parametrize("height", [0, 1e-3, 2e-3, 2.1e-3])
def test_walls_may_be_drawn_closer_than_they_are_thick(height):
    mesh = lap_joint(height=height)
    T = sv.heat_transfer(mesh, [*ENDS, sv.Contact(None, 200)], **ALUMINIUM)
    assert T.contacts["a and b"].watts == pytest.approx(lap_watts(200), rel=5e-3)


def test_a_wide_gap_does_not_reach_through_a_layer():
    loads = [sv.Convection(None, 1, 300), sv.Contact(None, 9, gap="5 mm")]
    T = sv.heat_transfer(stack(3, 4, 5), loads, thickness="1 mm", material=STEEL)
    assert list(T.contacts) == ["a and b", "b and c"]


def test_a_named_contact_comes_before_one_on_every_face():
    loads = [sv.Power("a", 1), sv.Temperature("c", 300), sv.Contact(None, 100)]
    given = {"thickness": "1 mm", "material": STEEL}
    T = sv.heat_transfer(stack(3, 4, 5), [*loads, sv.Contact(("c", "b"), 50)], **given)
    assert T.by_part()["a"].mean == pytest.approx(303)
    with pytest.raises(sv.SvemError, match="two contacts lie on the same joint"):
        sv.heat_transfer(stack(3, 4, 5), [*loads, sv.Contact(None, 5)], **given)


@pytest.mark.parametrize("order", ORDERS)
def test_a_wall_lies_on_a_solid(order):
    block = box((3, 3, 2), (0.1, 0.1, 0.02), at=(0, 0, -0.0205))
    mesh = sv.combine(block, sheet(5, 4, triangles=True, name="lid"))
    loads = [sv.Power("lid", 100), sv.Temperature("z < -0.02", 300), sv.Contact("lid", 500)]
    thickness = {"block": "solid", "lid": "1 mm"}
    T = sv.heat_transfer(mesh, loads, thickness=thickness, material=STEEL, order=order)
    assert T.by_part()["lid"].mean == pytest.approx(300 + 1e4 * (0.02 / 50 + 1 / 500))


@pytest.mark.parametrize("order", ORDERS)
@pytest.mark.parametrize("h", [None, 2000])
def test_the_edge_of_a_wall_conducts_into_a_solid_without_a_weld(h, order):
    fin = grid(4, 3, (0.013, 0.087), (0, 0.05), onto=lambda x, y: (x, 0.04 + 0 * x, y), name="fin")
    mesh = sv.combine(box((4, 4, 2), (0.1, 0.1, 0.02), at=(0, 0, -0.02)), fin)
    loads = [sv.Temperature("z > 0.0499", 400), sv.Temperature("z < -0.0199", 300)]
    materials = {"block": sv.Material(1e6), "fin": STEEL}
    given = {"thickness": {"block": "solid", "fin": "2 mm"}, "material": materials, "order": order}
    T = sv.heat_transfer(mesh, loads + [sv.Contact(("fin", "block"), h)] * bool(h), **given)
    [flow] = T.contacts.values()
    assert flow.area == pytest.approx(0.074 * 2e-3)
    assert abs(flow.watts) == pytest.approx(
        100 * flow.area / (1e-3 + (1 / h if h else 0)), rel=1e-3
    )


@pytest.mark.usefixtures("coarse_mesh")
def test_a_seam_under_a_doubler_carries_what_the_doubler_does_not():
    halves = sheet(4, 2, (0, 0.05), name="a"), sheet(5, 3, (0.05, 0.1), name="b")
    mesh = sv.combine(sv.paste(*halves).mesh, sheet(9, 7, (0.02, 0.08), z=2e-3, name="doubler"))
    ends = [sv.Temperature("x < 1e-9", 400), sv.Temperature("x > 0.0999", 300)]
    T = sv.heat_transfer(mesh, [*ends, sv.Contact(None, "bonded")], **ALUMINIUM)
    watts, [seam] = T.powers["Temperature on x < 1e-9"], T.seam_flows.values()
    assert watts == pytest.approx(100 * 200 * 2e-3 * 0.1 / 0.07, rel=0.02)
    assert seam["b"] + T.contacts["a and doubler"].watts == pytest.approx(watts, rel=0.01)


def test_bonded_foils_in_time_conserve_energy():
    loads = [sv.Power("a", "5 (t < 2)"), sv.Contact(None, "bonded")]
    given = {"thickness": "1 mm", "material": STEEL, "initial": 300, "t_end": 10}
    T = sv.heat_transfer(stack(3, 5), loads, **given)
    assert T.extremes == pytest.approx((300.125, 300.125), abs=1e-6)
    assert pickle.loads(pickle.dumps(T)).contacts == T.contacts


def test_adaptive_refinement_finds_the_contact_anew():
    loads = [*ENDS, sv.Contact(None, "bonded")]
    T = sv.heat_transfer(lap_joint(4, 5), loads, max_points=900, **ALUMINIUM)
    assert T.contacts["a and b"].watts == pytest.approx(lap_watts("bonded"), rel=5e-3)


@pytest.mark.slow
@pytest.mark.parametrize("h", ["bonded", 1e6, 1e4, 100])
def test_multigrid_takes_hardly_more_steps_across_a_joint(h):
    def solved(mesh, *more):
        current_cache().clear()
        loads = [sv.Temperature("x < 1e-9", 300), sv.HeatSource("a", "1e7 x y"), *more]
        T = sv.heat_transfer(mesh, loads, thickness="1 mm", material=STEEL, solver="multigrid")
        return T, loads, T._solution._system.solver.method

    mesh = stack(130, 151)
    with collect_notices():
        plain = solved(mesh)[2]
    T, loads, method = solved(mesh, sv.Contact(None, h))
    assert isinstance(method, multigrid.Multigrid)
    assert method.most_steps <= 2 * plain.most_steps
    direct = sv.heat_transfer(mesh, loads, thickness="1 mm", material=STEEL, solver="factorisation")
    assert T.values == pytest.approx(direct.values, abs=1e-7 * np.ptp(direct.values))


@pytest.mark.slow
@pytest.mark.parametrize("order", [1, 2])
def test_multigrid_serves_bonded_solids(order):
    count = 18 // order
    other = box(
        (count - 2, count + 1, count - 1), (0.1, 0.07, 0.05), at=(0.1, 0.013, 0.02), name="b"
    )
    mesh = sv.combine(box((count,) * 3, (0.1,) * 3, triangles=True, name="a"), other)
    loads = [sv.Temperature("x < 1e-9", 400), sv.Temperature("x > 0.1999", 300), sv.Power(None, 9)]

    def solved(contact, solver):
        T = sv.heat_transfer(
            mesh, [*loads, sv.Contact(None, contact)], order=order, solver=solver, **SOLID
        )
        return T.values, T._solution._system.solver.method

    (values, bonded), (_, apart) = solved("bonded", "multigrid"), solved("insulated", "multigrid")
    assert 1 < bonded.most_steps <= 2 * apart.most_steps
    assert values == pytest.approx(solved("bonded", "factorisation")[0], abs=1e-6)


@pytest.mark.parametrize(
    ("contact", "message"),
    [
        (sv.Contact(None), "either a conductance"),
        (sv.Contact(None, 5, thickness=1e-3, material="steel"), "either a conductance"),
        (sv.Contact(None, thickness=1e-3), "either a conductance"),
        (sv.Contact(None, 5, gap=-1), "zero or more"),
        (sv.Contact(None, 5, gap="3 W"), "length"),
        (sv.Contact(("a", "a"), 5), "two different parts"),
        (sv.Contact(("a", "lid"), 5), "no part 'lid'"),
        (sv.Contact(None, -5), "zero or more"),
    ],
)
def test_a_wrong_contact_is_an_error(contact, message):
    with pytest.raises(sv.SvemError, match=message):
        sv.heat_transfer(lap_joint(), [*ENDS, contact], **ALUMINIUM)


@pytest.mark.slow
@pytest.mark.parametrize(("order", "tolerance"), [(1, 0.01), (2, 1e-3)])
@pytest.mark.usefixtures("coarse_mesh")
def test_a_ball_in_a_shell(order, tolerance):
    inner, outer = (ball(6, radius, cells="quads") for radius in (1, 1.5))
    shell = sv.combine(inner, outer).replace(
        parts=[Part("shell", "smooth", is_solid=True)], part_ids=None
    )
    core = ball(9, name="core")
    mesh = sv.combine(core.replace(parts=[replace(core.parts[0], is_solid=True)]), shell)
    loads = [sv.Power("core", 100), sv.Convection(None, 10, 300), sv.Contact(None, 5)]
    T = sv.heat_transfer(mesh, loads, material=sv.Material(1), order=order)
    exact = 100 / (4 * np.pi) * (1 / 22.5 + 1 / 3 + 1 / 5 + 1 / 2)
    assert T.extremes[1] - 300 == pytest.approx(exact, rel=tolerance)


@pytest.mark.slow
@pytest.mark.skipif(not PARTS.exists(), reason="needs the shared check data")
def test_public_assemblies():
    side = json.loads((PARTS / "expected.json").read_text())["thelio_main_side_2.step"]
    loads = [sv.HeatFlux(None, side["flux"]), sv.Convection(None, side["h"], 300)]
    T = sv.heat_transfer(sv.read(PARTS / "thelio_main_side_2.step"), loads, material=STEEL)
    rises = side["coldest_rise"], side["hottest_rise"]
    assert np.subtract(T.extremes, 300) == pytest.approx(rises, rel=5e-3)
    with collect_notices():
        board = sv.read(PARTS / "tutorialboard.stp")
        loads = [sv.Power("COMP_C6", 1), sv.Convection(None, 10, 300)]
        T = sv.heat_transfer(board, loads, material=STEEL)
    assert len({name for flow in T.contacts.values() for name in flow.parts}) == 222
    assert 0.9 < T.contacts["COMP_C6 and PCB"].watts < 1


def test_tubes_side_by_side_have_no_face_in_common():
    near = tube(0.02, 24, (0, 0.05), "b")
    mesh = sv.combine(
        tube(0.02, 20, (0, 0.05), "a"), near.replace(points=near.points + np.array([0.046, 0, 0]))
    )
    assert sv.find_contacts(mesh, thickness="2 mm") == []
