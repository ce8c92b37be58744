"""Geometry fitted to the vertices. Any notice that a test does not expect fails it."""

from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import svem_gui as sv
from svem_gui.cli import main
from svem_gui.mesh.curved.shape import FITTED, Shape
from svem_gui.mesh.generators.tilings import grid as lattice
from svem_gui.mesh.transform import motion
from svem_gui.progress import collect_notices
from tests.meshes import arc, bare, cube, filled, solid_patches

DISC = 2.404825557695773**2


def area(mesh, surface="smooth"):
    return sv.solve(mesh, source=1, reaction=1, order=3, surface=surface).integral


def extruded(outline, layers=3):
    """A closed or open outline, drawn out along z to a height of one."""
    heights = np.linspace(0, 1, layers + 1)
    points = [[(*point, z) for z in heights] for point in outline]
    return lattice(np.array(points))


@pytest.mark.parametrize("surface", ["smooth", "z"])
def test_a_disc_of_forty_edges(surface):
    disc = filled(arc(40))
    found = sv.eigenmodes(disc, 1, order=3, surface=surface, dirichlet=0)
    assert found.eigenvalues[0] == pytest.approx(DISC, rel=1e-6)
    assert np.hypot(*found.detail.points[:, :2].T).max() == pytest.approx(1, abs=1e-9)
    assert found.detail.area == pytest.approx(np.pi, rel=3e-4)
    finer = sv.refine(sv.refine(disc, surface=surface))
    assert finer.area == pytest.approx(80 * np.sin(np.pi / 80), rel=1e-9)


@pytest.mark.parametrize("cells", ["quads", "triangles", "polygons"])
def test_a_torus_has_the_eigenvalues_that_its_formula_gives(cells):
    torus = sv.generate("torus", resolution=3, cells=cells)
    exact = sv.eigenmodes(torus, 6, order=3).eigenvalues
    found = sv.eigenmodes(bare(torus), 6, order=3, surface="smooth").eigenvalues
    assert found == pytest.approx(exact, rel=1e-5)


@pytest.mark.parametrize("family", ["hex", "concave", "voronoi"])
def test_the_polygon_spheres_of_the_check_data(shared_data, family):
    sphere = sv.read(shared_data / "polygons" / f"sphere_{family}_2.obj")
    found = sv.eigenmodes(sphere, 9, order=3, surface="smooth").eigenvalues
    assert found[1:] == pytest.approx([2] * 3 + [6] * 5, rel=1e-4)


@pytest.mark.parametrize("name", ["i19o_s24", "i20o_s25", "s13o_cube_rounded_2"])
def test_pasted_solids_of_the_check_data(shared_data, name):
    patches, answers = solid_patches(shared_data / "solids" / f"{name}.npz")
    with collect_notices():
        found = sv.eigenmodes(sv.paste(patches).mesh, 7, order=2, surface="smooth")
    assert found.eigenvalues[1:] == pytest.approx(answers["eigenvalues"], rel=3e-3)


def test_a_surface_that_is_no_quadric_is_met_to_fifth_order():
    def radius(on_sphere):
        return 1 + 0.15 * np.sin(3 * on_sphere[:, 0]) * np.cos(
            2 * on_sphere[:, 1] + on_sphere[:, 2]
        )

    errors = []
    for resolution in (8, 16):
        sphere = bare(sv.generate("sphere", resolution=resolution, cells="triangles"))
        lumpy = sphere.replace(points=sphere.points * radius(sphere.points)[:, None])
        new = sv.refine(lumpy, surface="smooth").points[lumpy.n_points :]
        lengths = np.linalg.norm(new, axis=1)
        errors.append(np.std(lengths - radius(new / lengths[:, None])))
    assert errors[1] < min(errors[0] / 2**5, 1e-6)


@settings(max_examples=5)
@given(st.floats(-4, 4), st.floats(0, 360), st.integers(0, 99))
def test_scale_place_and_orientation_change_nothing(power, degrees, seed):
    half = bare(sv.generate("hemisphere", resolution=6, cells="triangles"))
    corners = half.faces.corners.reshape(-1, 3).copy()
    flipped = np.random.default_rng(seed).random(len(corners)) < 0.5
    corners[flipped] = corners[flipped, ::-1]
    scale = 10**power
    moved = sv.transform(
        (half.points, corners), motion((900 * scale, 0, 0), (degrees, 20, 0), scale)
    )
    assert area(moved) == pytest.approx(2 * np.pi * scale**2, rel=1e-6)


def test_a_pasted_box_stays_a_box():
    box = sv.paste(cube(finer=1)).mesh
    plain, smooth = (sv.eigenmodes(box, 5, order=3, surface=s) for s in (None, "smooth"))
    assert smooth.eigenvalues == pytest.approx(plain.eigenvalues, rel=1e-12)
    shape = Shape(smooth.mesh)
    assert (shape.flat.all(), len(shape.corners)) == (True, 8)


@pytest.mark.parametrize("straight_edges", [1, 4])
@pytest.mark.parametrize("layers", [1, 3])
def test_flats_between_fillets_stay_flat(straight_edges, layers):
    side = np.column_stack([np.linspace(3, -3, straight_edges + 1), np.ones(straight_edges + 1)])
    ends = arc(9, -90, 90) + np.array([3, 0])
    half = np.vstack([ends, side[1:-1]])
    slot = np.vstack([half, -half])
    assert area(sv.PolyMesh(slot, [range(len(slot))])) == pytest.approx(12 + np.pi, rel=1e-6)
    assert area(extruded(slot[: len(half) + 9], layers)) == pytest.approx(6 + 2 * np.pi, rel=1e-5)


def test_an_ellipse_and_a_shallow_corner():
    assert area(filled(arc(48) * (2, 1))) == pytest.approx(2 * np.pi, rel=2e-5)
    roof = [(x, 0.15 * abs(x)) for x in np.linspace(-1, 1, 7)]
    assert area(extruded(roof)) == pytest.approx(extruded(roof).area, rel=1e-12)


def test_the_angle_says_what_is_a_crease():
    prism = extruded(arc(7, 0, 180))
    assert area(prism) == pytest.approx(np.pi, rel=1e-5)
    assert area(prism, "smooth 25") == pytest.approx(prism.area, rel=1e-12)
    with pytest.raises(sv.SvemError, match="between 0° and 90°"):
        sv.with_surface(prism, "smooth 120")


def test_noise_is_left_as_it_is_and_counted():
    sphere = bare(sv.generate("sphere", resolution=10, cells="triangles"))
    noise = 0.004 * np.random.default_rng(0).normal(size=(sphere.n_points, 1))
    rough = sphere.replace(points=sphere.points * (1 + noise * (sphere.points[:, 2:] > 0)))
    shape, heights = (
        Shape(sv.with_surface(rough, "smooth")),
        rough.points[rough.faces.first_vertices, 2],
    )
    assert shape.unfitted[heights > 0.3].mean() > 0.95
    assert (shape.kinds[heights < -0.4] == FITTED).all()
    with pytest.warns(sv.SvemWarning, match=f"{shape.unfitted.sum():,} of the 2,000 faces stay"):
        assert area(rough) == pytest.approx(4 * np.pi, rel=3e-3)


def test_a_curve_does_not_cut_through_a_thin_face():
    """The rim of a hole bulges into faces that are thinner than that bulge."""
    rings = [radius * arc(13, 0, 330) for radius in (1, 1.004, 1.5)]
    ring = lattice(np.pad(np.stack(rings), ((0, 0), (0, 0), (0, 1))))
    assert area(ring) == pytest.approx(330 / 360 * np.pi * 1.25, rel=0.04)


def test_mid_side_nodes_are_followed_unasked(tmp_path):
    """A tube of six eight-node shells, whose corners alone would make a hexagonal prism."""
    nodes = [(*point, z) for z in (0, 0.5, 1) for point in arc(12)]
    lines = ["*NODE", *(f"{n}, {x}, {y}, {z}" for n, (x, y, z) in enumerate(nodes, 1))]
    lines.append("*ELEMENT, TYPE=S8R")
    for a in range(0, 12, 2):
        b = (a + 2) % 12
        ids = np.add([a, b, b + 24, a + 24, a + 1, b + 12, a + 25, a + 12], 1)
        lines.append(", ".join(map(str, [a + 1, *ids])))
    (tmp_path / "tube.inp").write_text("\n".join(lines))
    with collect_notices():
        tube = sv.read(tmp_path / "tube.inp")
    assert (tube.area, area(tube, None)) == pytest.approx((6, 2 * np.pi), rel=4e-3)
    assert np.hypot(*sv.refine(tube).points[36:, :2].T) == pytest.approx(1, abs=2e-3)


def test_a_cad_file_has_its_true_area(tmp_path):
    occ = pytest.importorskip("netgen.occ")
    occ.Cylinder(occ.Pnt(0, 0, 0), occ.Z, r=10, h=20).WriteStep(str(Path(tmp_path, "can.step")))
    can = sv.read(tmp_path / "can.step", size=5)
    assert area(can, None) == pytest.approx(600 * np.pi, rel=1e-6)
    assert can.area < 0.995 * 600 * np.pi


def test_remeshing_adapting_and_the_command(tmp_path):
    half = bare(sv.generate("hemisphere", resolution=6))
    adapted = sv.adapt(half, source="z > 0.9", dirichlet=0, max_points=500, surface="smooth")
    sv.write(tmp_path / "a.obj", half)
    assert (
        main(
            [
                "remesh",
                str(tmp_path / "a.obj"),
                "--size",
                "0.15",
                "--surface",
                "smooth",
                "-o",
                str(tmp_path / "b.vtp"),
            ]
        )
        == 0
    )
    for mesh in (adapted.mesh, sv.read(tmp_path / "b.vtp")):
        assert mesh.n_points > 2 * half.n_points
        assert np.linalg.norm(mesh.points, axis=1) == pytest.approx(1, abs=1e-5)
        assert mesh.parts[0].surface == "smooth"
