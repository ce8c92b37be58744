import numpy as np
import pytest

import svem_gui as sv
from tests.files import area_of, box_of, part_names, read_bytes, read_told
from tests.formats.samples import ABAQUS

SQUARE = "*NODE\n1,0,0\n2,1,0\n3,1,1\n4,0,1\n*ELEMENT,TYPE=S4\n1,1,2,3,4\n"


def test_materials_surfaces_and_skipped_elements(tmp_path):
    mesh, told = read_told(tmp_path, "a.inp", ABAQUS)
    assert part_names(mesh) == ["lid", "flap", "solid"]
    assert (area_of(mesh, "Steel"), area_of(mesh, "solid"), area_of(mesh, "floor")) == (2, 6, 1)
    assert mesh.face_data["conductivity"][-1] == 45
    assert "1 B31" in told


def test_instances_are_shifted_and_then_turned(tmp_path):
    text = f"""*Part, name="My plate"
{SQUARE}*Nset, nset=corner
3,
*End Part
*Assembly, name=A
*Instance, name=first, part="my PLATE"
*End Instance
*Instance, name=second,
 part="My plate"
 2., 0., 0.
 0., 0., 0., 0., 0., 1., 90.
*End Instance
*Nset, nset=both
first.corner, second.1
*End Assembly
"""
    mesh = read_bytes(tmp_path, "a.inp", text)
    assert part_names(mesh) == ["first", "second"]
    assert mesh.points[mesh.point_sets["second.corner"]].tolist() == [[-1, 3, 0]]
    assert mesh.points[mesh.point_sets["both"]].tolist() == [[1, 1, 0], [0, 2, 0]]


@pytest.mark.parametrize(
    ("before", "after", "box"),
    [
        ("*SYSTEM\n1,2,3\n", "", [[1, 2, 3], [2, 3, 3]]),
        ("*SYSTEM\n0,0,1,0,1,1\n", "", [[-1, 0, 1], [0, 1, 1]]),
        ("*SYSTEM\n0,0,0,0,1,0\n0,0,1\n", "", [[0, 0, 0], [0, 1, 1]]),
        ("*SYSTEM\n5,5,5\n*SYSTEM\n", "", [[0, 0, 0], [1, 1, 0]]),
        ("", "*NMAP,NSET=all,TYPE=RECTANGULAR\n1,0,0\n", [[1, 0, 0], [2, 1, 0]]),
        ("", "*NMAP,NSET=all,TYPE=SCALE\n1,1,0\n2,3,1\n", [[-1, -2, 0], [1, 1, 0]]),
        ("", "*NMAP,NSET=all,TYPE=TRANSLATION\n0,0,0,0,0,9\n2\n", [[0, 0, 2], [1, 1, 2]]),
        ("", "*NMAP,NSET=all,TYPE=ROTATION\n0,0,0,1,0,0\n0,0,0\n90\n", [[0, 0, 0], [1, 0, 1]]),
        ("", "*NMAP,NSET=all,TYPE=CYLINDRICAL\n0,0,0,0,0,1\n1,0,0\n2,90\n", [[0, 0, 0], [2, 2, 0]]),
    ],
)
def test_local_systems_and_maps(tmp_path, before, after, box):
    text = f"{before}{SQUARE}*NSET,NSET=ALL,GENERATE\n1,99999999\n{after}"
    assert box_of(read_bytes(tmp_path, "a.inp", text)) == box


def test_a_half_cylinder_from_generated_nodes_and_elements(tmp_path):
    text = """*NODE,SYSTEM=C
1, 2., 0.
9, 2., 180.
*NGEN, LINE=C, NSET=FOOT
1, 9, 1, , 0., 0., 0., 0., 0., 1.
*NCOPY, OLD SET=FOOT, NEW SET=TOP, CHANGE NUMBER=200, SHIFT
0., 0., 3.
*NFILL, BIAS=0.5
FOOT, TOP, 2, 100
*ELEMENT, TYPE=S4R5
1, 1, 2, 102, 101
*ELGEN, ELSET=HALF
1, 8, 1, 1, 2, 100, 10
*NSET, NSET=ALL, ELSET=HALF
*NCOPY, OLD SET=ALL, CHANGE NUMBER=1000, REFLECT=MIRROR
0., 0., 0., 1., 0., 0.
0., 0., 1.
*ELCOPY, OLD SET=HALF, NEW SET=OTHER, ELEMENT SHIFT=100, SHIFT NODES=1000, REFLECT
"""
    mesh = read_bytes(tmp_path, "a.inp", text)
    assert area_of(mesh, "OTHER") == pytest.approx(8 * 3 * 4 * np.sin(np.pi / 16))
    assert (mesh.n_faces, box_of(mesh)) == (32, [[-2, -2, 0], [2, 2, 3]])
    assert np.unique(mesh.points[:, 2].round(9)).tolist() == [0, 1, 3]


def test_mid_side_nodes_are_kept_and_move_with_the_mesh(tmp_path):
    nodes = "*NODE,SYSTEM=S\n1,1,0,0\n2,1,90,0\n3,1,0,90\n4,1,45,0\n5,1,90,45\n6,1,0,45\n"
    mesh, _ = read_told(tmp_path, "a.inp", f"{nodes}*ELEMENT,TYPE=STRI65\n1,1,2,3,\n4,5,6\n")
    mesh = sv.combine(sv.generate("plane"), sv.transform(mesh, np.diag([-2, 2, 2, 1])))
    sv.write(tmp_path / "a.vtp", mesh)
    for each in (mesh, sv.read(tmp_path / "a.vtp")):
        middles = each.points[each.mid_nodes.edges].mean(axis=1) + each.mid_nodes.bulges
        assert np.linalg.norm(middles, axis=1) == pytest.approx([2, 2, 2])


@pytest.mark.parametrize(
    ("section", "thickness"),
    [
        ("*SHELL SECTION,ELSET=E,COMPOSITE\n.1,3,A\n.2,3,B\n", 0.3),
        ("*MEMBRANE SECTION,ELSET=e,MATERIAL=A\n2.5D-1\n", 0.25),
        ("*SHELL SECTION,ELSET=E,NODAL THICKNESS\n9\n*NODAL THICKNESS\n1,1\n2,1\n3,2\n4,4\n", 2),
    ],
)
def test_thickness(tmp_path, section, thickness):
    mesh = read_bytes(tmp_path, "a.inp", f"*ELSET,ELSET=E\n1\n{SQUARE}{section}")
    assert mesh.face_data["thickness"] == pytest.approx([thickness])


def test_includes_in_other_folders_and_letter_cases(tmp_path):
    (tmp_path / "Mesh").mkdir()
    (tmp_path / "Mesh" / "nodes.inp").write_text("1,0,0\n2,1,0\n*include,input=more.inp")
    (tmp_path / "Mesh" / "more.inp").write_text("3,1,1\n4,0,1\n")
    (tmp_path / "cells.txt").write_text("1,1,2,3,4")
    deck = "*NODE\n*INCLUDE, INPUT=mesh\\NODES.inp\n*ELEMENT,TYPE=CPS4,INPUT=cells.txt\n"
    assert read_bytes(tmp_path, "a.inp", deck).area == 1
    for text, fault in [
        ("3,1,1\n4,0,one\n", "line 2 of more.inp: 'one' is not a number"),
        ("*INCLUDE,INPUT=gone.inp\n", "line 1 of more.inp.*'gone.inp' is missing"),
        ("*INCLUDE,INPUT=nodes.inp\n", "circular"),
    ]:
        (tmp_path / "Mesh" / "more.inp").write_text(text)
        with pytest.raises(sv.SvemError, match=fault):
            sv.read(tmp_path / "a.inp")


def test_includes_that_multiply_are_refused(tmp_path):
    for level in range(30):
        (tmp_path / f"{level}.inp").write_text(f"*INCLUDE,INPUT={level + 1}.inp\n" * 2)
    (tmp_path / "30.inp").write_text("**" + "x" * 2**21)
    with pytest.raises(sv.SvemError, match="repeat too often"):
        sv.read(tmp_path / "0.inp")


@pytest.mark.parametrize(
    ("more", "notice"),
    [
        ("*ELEMENT,TYPE=U7\n2,1,2,3\n", "not supported.*1 U7"),
        ("*IMPERFECTION,FILE=x\n", "IMPERFECTION is not supported"),
        ("*ELSET,ELSET=A\nB\n", r"not defined \(B\)"),
        ("*ELEMENT,TYPE=M3D4\n2,4,3,2,1\n", "count twice"),
    ],
)
def test_what_is_not_understood_is_named(tmp_path, more, notice):
    with pytest.warns(sv.SvemWarning, match=notice):
        read_bytes(tmp_path, "a.inp", SQUARE + more)


@pytest.mark.parametrize(
    ("more", "fault"),
    [
        ("2,1,2,3,9\n", "element 2 uses node 9"),
        ("2,1,2,3\n3,1,2,3,4\n", "line 8.*needs 4 nodes, and this has 3"),
        ("*ELGEN\n1,100000,1,1,100000\n", "line 8.*limit"),
        ("*NSET,NSET=A\n1\n*NMAP,NSET=A,TYPE=TOROIDAL\n", "TOROIDAL is not supported"),
        ("*PARAMETER\na = __import__('os').getpid()\n*NODE\n5,<a>\n", "'<a>' is not a number"),
    ],
)
def test_faults_name_their_cause(tmp_path, more, fault):
    with pytest.raises(sv.SvemError, match=fault):
        read_bytes(tmp_path, "a.inp", SQUARE + more)
