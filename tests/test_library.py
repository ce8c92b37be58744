"""The library behaves as Python users expect."""

import copy
import gc
import inspect
import pickle
import threading
import weakref
from pathlib import Path

import numpy as np
import pytest
import pyvista as pv
import trimesh
from matplotlib.figure import Figure

import svem_gui as sv
from svem_gui.linalg.factorisation import KEEPER
from svem_gui.mesh.generators import CELLS, SHAPES
from svem_gui.problem.cache import current_cache
from svem_gui.progress import collect_notices
from tests.meshes import chevrons, face_lists, grid, rib, two_squares

SHEET = grid(4, 4, triangles=True)
TRIANGLES = SHEET.faces.corners.reshape(-1, 3)
FOREIGN = {
    "pyvista": pv.PolyData.from_regular_faces(np.array(SHEET.points), TRIANGLES),
    "trimesh": trimesh.Trimesh(SHEET.points, TRIANGLES, process=False),
    "arrays": (SHEET.points, TRIANGLES),
    "lists": [SHEET.points.tolist(), face_lists(SHEET)],
}
NEIGHBOUR = grid(3, 3, (1, 2))
CALLS = {
    "adapt": lambda m: sv.adapt(m, source=1, dirichlet=0, max_points=40).values,
    "assemble": lambda m: sv.assemble(m).stiffness.toarray(),
    "boundary_chains": lambda m: sv.boundary_chains(m)[0].vertices,
    "check": lambda m: sv.check(m).facts["area"],
    "combine": lambda m: sv.combine(m, m).points,
    "converge": lambda m: [
        sv.converge(s, exact="x^2", levels=2).columns["l2"] for s in (m, [m, m])
    ],
    "cut": lambda m: sv.cut(m, origin=(0.3, 0, 0), normal=(1, 0, 0)).points,
    "eigenmodes": lambda m: sv.eigenmodes(m, 3).eigenvalues,
    "evolve": lambda m: sv.evolve(m, initial="x", steps=2).values,
    "find_contacts": lambda m: len(sv.find_contacts(m, thickness=0.1)),
    "geodesic_distance": lambda m: sv.geodesic_distance(m, [0]).values,
    "heat_transfer": lambda m: (
        sv.heat_transfer(m, [sv.Radiation(None, 1, "300 + x")], thickness=1, material="lead").values
    ),
    "paste": lambda m: [sv.paste(*a).mesh.area for a in ([m], [m, NEIGHBOUR], [[m, NEIGHBOUR]])],
    "pattern": lambda m: sv.pattern("gray-scott", m)["species"][0].diffusion,
    "probe": lambda m: sv.probe(m, [(0.3, 0.3, 1)])["points"],
    "react": lambda m: sv.react(m, [sv.Species("c", "-c", 1, "x")], t_end=1, steps=9).values,
    "refine": lambda m: sv.refine(m).points,
    "remesh": lambda m: sv.remesh(m, 0.3).points,
    "repair": lambda m: sv.repair(m).points,
    "solve": lambda m: sv.solve(m, source="x", dirichlet=0, surface="z").values,
    "sweep": lambda m: sv.sweep(sv.solve, m, "b", [1, 2], dirichlet="b x").columns["integral"],
    "transform": lambda m: sv.transform(m, np.diag([2, 1, 1, 1])).points,
    "view_factors": sv.view_factors,
    "weld": lambda m: sv.weld(m, rib((0.4, 0.2), (0.4, 0.7), (2, 2))).mesh.points,
    "with_surface": lambda m: sv.with_surface(m, "z").points,
    "write": lambda m: sv.write("sheet.off", m) or sv.read("sheet.off").points,
}


@pytest.mark.parametrize("library", FOREIGN)
def test_every_function_takes_other_libraries_meshes(library, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    with collect_notices():
        for name, call in CALLS.items():
            assert np.allclose(call(FOREIGN[library]), call(SHEET), atol=1e-12), name


def test_that_list_has_every_function_that_takes_a_mesh():
    functions = {n: f for n in sv.__all__ if inspect.isfunction(f := getattr(sv, n))}
    wanted = {"mesh", "meshes", "content"}
    taking = {n for n, f in functions.items() if wanted & set(inspect.signature(f).parameters)}
    assert taking == {*CALLS, "snap"}


def test_snap_takes_a_multiblock():
    dataset = pv.MultiBlock({"a": FOREIGN["pyvista"], "b": pv.Plane(center=(3, 0, 0))})
    chains = sv.boundary_chains(dataset)
    assert len(sv.paste(sv.snap(dataset, chains[0], chains[-1])).seams) == 1


@pytest.mark.parametrize("wrong", ["part.obj", 3, None, np.zeros((4, 3)), (SHEET, SHEET), []])
def test_what_is_no_mesh_is_named(wrong):
    with pytest.raises(sv.SvemError, match=f"not {type(wrong).__name__}"):
        sv.solve(wrong)


@pytest.mark.parametrize("duplicate", [copy.deepcopy, lambda x: pickle.loads(pickle.dumps(x))])
@pytest.mark.parametrize("order", [1, 2])
def test_meshes_and_results_can_be_pickled_and_copied(duplicate, order):
    mesh = sv.generate("hemisphere", resolution=4)
    u = sv.solve(
        mesh, source=lambda x, y, z: 2 * z, dirichlet=0, exact=lambda x, y, z: z, order=order
    )
    assert face_lists(duplicate(mesh)) == face_lists(mesh)
    twin = duplicate(duplicate(u))
    assert (twin.integral, twin.boundary_fluxes) == (u.integral, u.boundary_fluxes)
    assert twin.errors.as_dict() == u.errors.as_dict()
    assert twin.flux_through("x > 0") == u.flux_through("x > 0") > 0
    assert np.array_equal(twin.estimate, u.estimate)
    others = [
        sv.eigenmodes(mesh, 3, order=order),
        sv.evolve(mesh, initial=lambda x, y, z: x, steps=2),
        sv.geodesic_distance(mesh, 0),
        sv.adapt(mesh, source=1, dirichlet=0, max_points=70),
    ]
    for result in (u, *others):
        arrays, same = result.to_mesh().point_data, duplicate(result).to_mesh().point_data
        assert all(np.array_equal(same[name], values) for name, values in arrays.items())
    assert str(duplicate(sv.paste(*two_squares())).seams[0]).startswith("left + right")
    assert duplicate(sv.check(mesh)).facts == sv.check(mesh).facts


def test_errors_and_functions_can_be_pickled():
    with pytest.raises(sv.BlowUpError) as blown:
        sv.react(SHEET, [sv.Species("c", "c^2", initial=1)], t_end=3, steps=100)
    twin = pickle.loads(pickle.dumps(blown.value))
    assert str(twin) == str(blown.value)
    assert np.array_equal(twin.partial.frames, blown.value.partial.frames)
    with pytest.raises(sv.SvemError) as misspelt:
        sv.solve(SHEET, source="1 +* x")
    assert str(pickle.loads(pickle.dumps(misspelt.value))) == str(misspelt.value)
    assert pickle.loads(pickle.dumps(sv.solve)) is sv.solve


def test_dropping_a_mesh_frees_its_factors():
    current_cache().clear()
    earlier, mesh = set(threading.enumerate()), grid(9, 9)
    sv.solve(mesh, dirichlet="x")
    gc.collect()
    (keeper,) = (t for t in set(threading.enumerate()) - earlier if t.name == KEEPER)
    faces = weakref.ref(mesh.faces)
    del mesh
    gc.collect()
    keeper.join(20)
    assert (faces(), keeper.is_alive()) == (None, False)


@pytest.mark.parametrize(
    ("study", "keyword"), [(sv.solve, "difusion"), (sv.eigenmodes, "source"), (sv.evolve, "exact")]
)
def test_a_keyword_that_a_study_does_not_take_is_refused(study, keyword):
    with pytest.raises(TypeError, match=f"{study.__name__}.* {keyword!r}"):
        study(SHEET, **{keyword: 1})


@pytest.mark.usefixtures("display")
def test_meshes_and_results_plot():
    def picture(thing, *scalars):
        options = {"off_screen": True, "window_size": (160, 160), "cpos": "xy", "return_img": True}
        return thing.plot(*scalars, cmap="coolwarm", screenshot=True, **options).astype(int)

    mesh = chevrons(3)
    results = [
        sv.solve(mesh, dirichlet="x"),
        sv.solve(mesh, dirichlet="x", order=2),
        sv.evolve(mesh, initial="x", dirichlet="x", steps=1),
        sv.geodesic_distance(mesh, boundary="x < 0.01"),
    ]
    for image in [*map(picture, results), picture(results[0].to_mesh(), "u")]:
        redness = image[50:75, :, 0] - image[50:75, :, 2]
        assert redness[:, 35:55].mean() < -30 < 30 < redness[:, 105:125].mean()
    for thing in (mesh, sv.paste(*two_squares()), sv.eigenmodes(mesh, 2)):
        assert picture(thing).std() > 10
    with pytest.raises(sv.SvemError, match="no array 'heat'"):
        picture(results[0], "heat")
    table = sv.converge(mesh, exact="sin(x) y", levels=2)
    assert len(table.plot(Figure().add_subplot()).lines) == 2


@pytest.mark.parametrize("shape", SHAPES)
def test_the_face_limit_goes_by_the_cells_that_are_asked_for(shape):
    entry = SHAPES[shape]
    for cells in CELLS if entry.has_cells else [None]:
        count = sv.generate(shape, resolution=40, cells=cells).n_faces
        assert entry.face_count(40, cells, **entry.options) == pytest.approx(count, rel=0.12), cells


@pytest.mark.usefixtures("coarse_mesh")
def test_pickles_of_an_earlier_release_open_whole():
    made, probes = pickle.loads((Path(__file__).parent / "data" / "format-2.pickle").read_bytes())
    for name, expected in probes.items():
        for result in (made[name], pickle.loads(pickle.dumps(made[name]))):
            found = sv.probe(result, [(0.3, 0.6, 0)])
            assert all(np.allclose(found[array], values) for array, values in expected.items())
    assert issubclass(pickle.loads(b"csvem_gui.problem.newton\nNoConvergence\n."), sv.SvemError)
    timed = made["timed heat 2"]
    assert timed.history_at([(0.5, 0.5, 0)]).shape == (3, 1)
    assert (timed.duty, dict(timed.energies)) == ({}, {})
    assert np.array_equal(timed.peak, timed.frames.max(axis=0))
    assert len(made["blow-up"].partial.history_at([(0, 0, 0)])) == len(
        made["blow-up"].partial.times
    )
    again = sv.heat_transfer(
        made["mesh"], made["loads"][:-1], thickness=0.002, material=made["material"]
    )
    assert again.powers == pytest.approx(made["steady heat 1"].powers)
