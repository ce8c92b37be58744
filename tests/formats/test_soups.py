import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import svem_gui as sv
from svem_gui.mesh import topology
from tests.meshes import grid, is_closed, loose, random_motion

BALL = sv.generate("sphere", resolution=6, cells="triangles")


def write_text(path, corners, spelling):
    vertex = f"vertex {spelling} {spelling} {spelling}\n"
    facet = f"facet normal 0 0 1\nouter loop\n{vertex * 3}endloop\nendfacet\n"
    path.write_text(f"solid\n{facet * (len(corners) // 3) % tuple(corners.ravel())}endsolid\n")


@given(seed=st.integers(0, 10**6), power=st.integers(-4, 4), distance=st.sampled_from([0, 300]))
def test_a_binary_stl_closes_though_its_last_bits_differ(tmp_path_factory, seed, power, distance):
    soup = loose(sv.transform(BALL, random_motion(seed, 10.0**power, distance)))
    points = soup.points.astype(np.float32)
    points += np.spacing(points) * np.random.default_rng(seed).integers(-1, 2, points.shape)
    path = tmp_path_factory.mktemp("soup") / "ball.stl"
    sv.write(path, soup.replace(points=points))
    mesh = sv.read(path)
    assert (is_closed(mesh), mesh.n_points) == (True, BALL.n_points)


@pytest.mark.parametrize(
    ("spelling", "noise"), [("%e", 2e-6), ("%g", 2e-5), ("%.3f", 2e-4), ("%.17g", 1e-13)]
)
def test_a_text_stl_closes_within_its_last_digit(tmp_path, spelling, noise):
    corners = 30 * loose(BALL).points
    corners += np.random.default_rng(0).uniform(-noise, noise, corners.shape)
    write_text(tmp_path / "ball.stl", corners, spelling)
    mesh = sv.read(tmp_path / "ball.stl")
    assert (is_closed(mesh), mesh.n_points) == (True, BALL.n_points)


@pytest.mark.parametrize(
    ("spelling", "start", "gap"), [("%g", 0, 1e-3), ("%e", 0, 1e-5), ("%.17g", 1e6, 1e-4)]
)
def test_a_gap_that_the_digits_can_tell_stays_open(tmp_path, spelling, start, gap):
    halves = [grid(2, 2, (x, x + 1), triangles=True) for x in (start, start + 1 + gap)]
    write_text(tmp_path / "two.stl", loose(sv.combine(*halves)).points, spelling)
    assert topology.components(sv.read(tmp_path / "two.stl"))[0] == 2


def test_edges_shorter_than_the_rounding_survive(tmp_path):
    sheet = grid(200, 1, (100, 100.02), triangles=True)
    write_text(tmp_path / "comb.stl", loose(sheet).points, "%e")
    assert sv.read(tmp_path / "comb.stl").n_points == sheet.n_points


def test_public_stl_files_read_closed_and_whole(shared_data):
    files = [file for file in (shared_data / "slivers").iterdir() if file.suffix.lower() == ".stl"]
    assert {"angle_block", "idler_riser"} <= {file.stem for file in files}
    for mesh in map(sv.read, files):
        assert (is_closed(mesh), topology.components(mesh)[0]) == (True, 1)
