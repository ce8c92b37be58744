import numpy as np
import pytest
import pyvista as pv


def test_solve_leaves_the_dataset_alone():
    sphere = pv.Sphere(radius=1)
    result = sphere.svem.solve(source="6*x*y")
    assert "u" not in sphere.point_data
    assert result.active_scalars == pytest.approx(
        sphere.points[:, 0] * sphere.points[:, 1], abs=0.02
    )


def test_paste_and_the_studies():
    sheet = pv.Plane().svem.paste(pv.Plane(center=(1, 0, 0), j_resolution=7))
    assert sheet["hanging"].sum() == 15
    assert sheet.svem.eigenmodes(2)["eigenvalues"][1] == pytest.approx(np.pi**2 / 4, rel=0.01)
    assert sheet.svem.evolve(source=2, steps=2)["u"] == pytest.approx(2)
    assert sheet.svem.geodesic_distance(boundary="x < -0.49")["distance"].max() == pytest.approx(
        2, rel=0.01
    )
    assert sheet.svem.react("schnakenberg", t_end=1, steps=20)["v"].mean() == pytest.approx(
        0.9, abs=0.05
    )


def test_weld_numbers_the_pieces():
    pipe = pv.Cylinder(direction=(0, 0, 1), radius=0.23, resolution=30, capping=False).clean()
    welded = pv.Plane().svem.weld(pipe)
    assert '"kind": "crossing"' in welded.field_data["seams"][0]
    assert welded.extract_cells(welded["piece"] == 0).area == pytest.approx(0.165, rel=0.01)


def test_off_files(tmp_path):
    solid = pv.Dodecahedron()
    solid.clear_data()
    solid.save(tmp_path / "solid.off")
    assert np.array_equal(pv.read(tmp_path / "solid.off").faces, solid.faces)
