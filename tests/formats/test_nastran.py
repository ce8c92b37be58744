import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import svem_gui as sv
from tests.files import area_of, box_of, part_names, read_bytes, read_told
from tests.formats.samples import NASTRAN, POINTS

SQUARE = "GRID,1,,0.,0.\nGRID,2,,1.,0.\nGRID,3,,1.,1.\nGRID,4,,0.,1.\nCQUAD4,1,1,1,2,3,4\n"


def read_bulk(folder, bulk):
    return read_bytes(folder, "a.bdf", f"SOL 101\nCEND\nBEGIN BULK\n{bulk}ENDDATA\n")


def card(name, fields, random, label):
    """The card in a layout drawn at random."""
    layout = random.choice(["small", "large", "free", "long", "tabs"])
    name = name.lower() if random.random() < 0.5 else name
    if layout == "long":
        return ",".join([name, *fields]) + "\n"
    width, mark = (16, "*") if layout == "large" else (8, "+")
    rows = [fields[start : start + 64 // width] for start in range(0, len(fields), 64 // width)]
    link = random.choice([mark, f"{mark}{label}", "" if mark == "+" else mark])
    text = ""
    for index, some in enumerate(rows):
        head = link if index else name + "*" * (layout == "large")
        cells = [head, *some, *[""] * (64 // width - len(some)), link * (index + 1 < len(rows))]
        if layout in ("free", "tabs"):
            text += ("," if layout == "free" else "\t").join(cells)
        else:
            justify = random.choice([str.ljust, str.rjust, str.center])
            text += head.ljust(8) + "".join(justify(c, width) for c in cells[1:-1]) + cells[-1]
        text += random.choice(["\n", " $ a, remark\n", "\n$\n\n"])
    return text


@given(seed=st.integers(0, 10**6))
def test_every_layout_gives_the_same_solid(tmp_path, seed):
    random = np.random.default_rng(seed)
    spellings = {0: ["", "0.", ".0", "0.+0"], 1: ["1.", "10.-1", ".1+1", "1.D0", "+1.e0", "1"]}
    cards = [
        ("GRID", [str(7 * number), "", *(random.choice(spellings[value]) for value in point)])
        for number, point in enumerate(POINTS[:8], 1)
    ]
    cards.append(("CHEXA", ["1", "1", *(str(7 * number) for number in range(1, 9))]))
    bulk = "".join(card(*cards[index], random, f"A{index}") for index in random.permutation(9))
    mesh, _ = read_told(tmp_path, "a.bdf", bulk)
    assert (mesh.area, box_of(mesh)) == (6, [[0, 0, 0], [1, 1, 1]])


def test_names_thickness_and_materials(tmp_path):
    mesh, told = read_told(tmp_path, "a.bdf", NASTRAN)
    assert sorted(part_names(mesh)) == ["flap", "group 1", "lid"]
    assert (area_of(mesh, "group 3"), area_of(mesh, "material 9")) == (2, 2)
    assert np.nanmax(mesh.face_data["conductivity"]) == 45
    assert "1 CBAR" in told


def test_chains_of_coordinate_systems(tmp_path):
    bulk = """GRDSET,,3
CORD2R,1,,10.,0.,0.,11.,0.,0.
,10.,1.,0.
CORD2C,2,1,0.,0.,0.,0.,0.,1.
,1.,0.,0.
CORD1S,3,91,92,93
GRID,91,2,0.,0.,5.
GRID,92,2,0.,0.,6.
GRID,93,2,1.,90.,5.
GRID,1,,2.,0.,0.
GRID,2,,2.,90.,0.
GRID,3,,2.,90.,90.
CTRIA3,1,1,1,2,3
"""
    assert read_bulk(tmp_path, bulk).points[3:].tolist() == [[17, 0, 0], [15, 0, 2], [15, -2, 0]]
    with pytest.raises(sv.SvemError, match="in a circle"):
        read_bulk(tmp_path, bulk.replace("GRID,91,2", "GRID,91,3"))
    with pytest.raises(sv.SvemError, match="system 1 is used"):
        read_bulk(tmp_path, bulk.replace("CORD2R", "CORD3G"))


def test_replicated_cards_and_blanks_as_separators(tmp_path):
    bulk = """GRID,1,,0.,0.,0.
=,*1,=,*(2.5),==
=(2)
GRID 11 0 0. 1. 0.
=       *1      =       *2.5    ==
=2
CQUAD4,1,1,1,2,12,11
=,*1,=,*1,*1,*1,*1
=1
"""
    mesh = read_bulk(tmp_path, bulk)
    assert (mesh.n_faces, box_of(mesh)) == (3, [[0, 0, 0], [7.5, 1, 0]])


def test_a_continuation_far_from_its_card(tmp_path):
    bulk = f"+T,,,1.,2.,3.,4.\n{SQUARE[:-1]},,,+T\nPSHELL,1,1,9.\n"
    assert read_bulk(tmp_path, bulk).face_data["thickness"] == [2.5]


@pytest.mark.parametrize(
    ("more", "thickness"),
    [
        (",,1,1.,1.,2.,\nPSHELL,1,1,2.\n", 2.5),
        ("PCOMP,1,,,,,,,SYM\n,1,.1,0.,,,,45.\n,1,.3\n", 1.0),
        ("PCOMPG,1\n,1,1,.1\n,2,1,.3\n", 0.4),
    ],
)
def test_thickness(tmp_path, more, thickness):
    assert read_bulk(tmp_path, SQUARE + more).face_data["thickness"] == pytest.approx([thickness])


def test_superelements_have_their_own_numbers(tmp_path):
    moved = SQUARE.replace(",0.\n", ",2.\n").replace(",1.\n", ",4.\n")
    with pytest.warns(sv.SvemWarning, match="SELOC is not supported"):
        mesh = read_bulk(tmp_path, f"{SQUARE}SELOC,1\nBEGIN SUPER=1\n{moved}")
    assert (mesh.area, box_of(mesh)) == (3, [[0, 0, 0], [1, 4, 0]])


def test_includes(tmp_path):
    (tmp_path / "the mesh.blk").write_text(SQUARE)
    assert read_bulk(tmp_path, "include 'the me\n   sh.blk'\n").area == 1
    with pytest.raises(sv.SvemError, match=r"line 4.*'gone\.blk' is missing"):
        read_bulk(tmp_path, "INCLUDE gone.blk\n")
    with pytest.raises(sv.SvemError, match="circular"):
        read_bulk(tmp_path, "INCLUDE 'a.bdf'\n")


def test_an_unknown_element_is_named(tmp_path):
    with pytest.warns(sv.SvemWarning, match="may be incomplete.*1 CRAC2D"):
        read_bulk(tmp_path, f"{SQUARE}CRAC2D,2,1,1,2,3,4\n")


@pytest.mark.parametrize("field", ["1. 5", "1.5.", "one", "1.E999", "1_0."])
def test_a_bad_number_names_its_line(tmp_path, field):
    with pytest.raises(sv.SvemError, match=r"line 9.*is not a number"):
        read_bulk(tmp_path, f"{SQUARE}GRID,5,,{field}\n")
