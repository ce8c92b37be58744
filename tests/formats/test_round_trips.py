import numpy as np
import pytest
import pyvista as pv
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.io import mmread

import svem_gui as sv
from svem_gui.formats import writing
from svem_gui.progress import collect_notices
from tests.meshes import chevrons, face_lists, is_closed, pasted_cylinder


def random_mesh(seed):
    random = np.random.default_rng(seed)
    points = random.normal(size=(300, 3)) * 10.0 ** random.integers(-20, 20)
    sizes = random.choice([3, 4, 5, 9, 290], random.integers(1, 9))
    return sv.PolyMesh(points, [random.permutation(300)[:size] for size in sizes])


@pytest.mark.parametrize("suffix", [".obj", ".off", ".ply", ".vtp", ".vtu", ".vtk"])
@settings(max_examples=15)
@given(seed=st.integers(0, 10**6))
def test_round_trips_are_exact(tmp_path, suffix, seed):
    mesh = random_mesh(seed)
    sv.write(tmp_path / f"m{suffix}", mesh)
    back = sv.read(tmp_path / f"m{suffix}")
    assert np.array_equal(back.points, mesh.points)
    assert face_lists(back) == face_lists(mesh)


@pytest.mark.parametrize("suffix", [".obj", ".off", ".ply", ".stl"])
@settings(max_examples=150)
@given(seed=st.integers(0, 10**6))
def test_an_altered_file_gives_a_mesh_or_our_error(tmp_path, suffix, seed):
    random, path = np.random.default_rng(seed), tmp_path / f"m{suffix}"
    with collect_notices():
        sv.write(path, chevrons(2))
        data = bytearray(path.read_bytes())
        for _ in range(random.integers(1, 4)):
            at = random.integers(len(data) + 1)
            pieces = [b"", b"-", b"\n", b" ", b"nan", b"9" * 25, b"1e999", random.bytes(2)]
            data[at : at + random.choice([0, 1, 5, 10**6])] = pieces[random.integers(len(pieces))]
        path.write_bytes(data)
        try:
            assert np.isfinite(sv.read(path).area)
        except sv.SvemError as error:
            assert path.name in str(error)
            assert "\n" not in str(error)


@pytest.mark.parametrize("suffix", [".vtp", ".vtu", ".vtk"])
def test_vtk_formats_keep_everything(tmp_path, suffix):
    tube = pasted_cylinder(2)
    mesh = tube.replace(
        point_data={"höhe <1>": tube.points[:, 2]},
        face_data={"way": tube.vector_areas},
        boundaries={"rim": sv.boundary_chains(tube)[0].edges},
        point_sets={"tip": [3]},
        regions={"patch": [0, 5]},
        length_unit="mm",
    )
    sv.write(tmp_path / f"m{suffix}", mesh)
    back = sv.read(tmp_path / f"m{suffix}")
    assert (back.parts, back.length_unit) == (mesh.parts, "mm")
    for name in ("point_data", "face_data", "boundaries", "point_sets", "regions"):
        np.testing.assert_equal(dict(getattr(back, name)), dict(getattr(mesh, name)))


def test_stl_is_welded_and_says_what_it_drops(tmp_path):
    with pytest.warns(sv.SvemWarning) as caught:
        sv.write(tmp_path / "m.stl", sv.generate("sphere", resolution=3))
    assert "triangles" in " ".join(str(warning.message) for warning in caught)
    assert is_closed(sv.read(tmp_path / "m.stl"))


def test_values_matrices_and_time_series(tmp_path):
    mesh = chevrons(3)
    u = sv.solve(mesh, source=1, dirichlet=0)
    with pytest.warns(sv.SvemWarning, match="drops the faces, the face arrays"):
        sv.write(tmp_path / "u.csv", u)
    assert np.array_equal(
        np.genfromtxt(tmp_path / "u.csv", delimiter=",", names=True)["u"], u.values
    )
    sv.write(tmp_path / "m.mtx", sv.assemble(mesh))
    assert mmread(tmp_path / "m_mass.mtx", spmatrix=False).sum() == pytest.approx(1)
    run = sv.evolve(mesh, initial="x", steps=2)
    sv.write(tmp_path / "run.pvd", run)
    series = pv.get_reader(tmp_path / "run.pvd")
    series.set_active_time_value(0.5)
    assert np.array_equal(series.read()[0]["u"], run.frames[1])


def test_a_failed_write_leaves_the_old_file(tmp_path, monkeypatch):
    def fill_the_disk(path, _):
        path.write_text("half")
        raise OSError(28, "No space left on device")

    (tmp_path / "m.obj").write_text("old")
    monkeypatch.setitem(writing.WRITERS, ".obj", (fill_the_disk, frozenset()))
    with pytest.raises(sv.SvemError, match="No space"):
        sv.write(tmp_path / "m.obj", chevrons(2))
    assert [(file.name, file.read_text()) for file in tmp_path.iterdir()] == [("m.obj", "old")]
