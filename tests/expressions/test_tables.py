import pickle

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import svem_gui as sv
from svem_gui.cli import main
from svem_gui.expressions.tables import curve_of, table_from_text, table_text
from svem_gui.progress import collect_notices
from tests.meshes import grid

K = sv.Table([("20 degC", "14.5 W/mK"), ("500 degC", "21 W/mK"), ("1200 degC", "30 W/mK")])
WALL = {"thickness": "1 mm", "material": sv.Material(50, 1000, 1000)}
ENDS = [sv.Temperature("x < 1e-9", "20 degC"), sv.Temperature("x > 0.999", "500 degC")]


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        ("T (°C),k (W/(m K))\n20,14.5\n500,21\n1200,30\n", "utf-8-sig"),
        ("Stahl 304;\r\n\r\nT [°C];k [W/mK]\r\n20;14,5\r\n;\r\n500;21\r\n1.200;30\r\n", "cp1252"),
        ("sep=;\nT in °C;λ in W/mK\n1200;30\n500;21\n20;14,5\n\nSource: a handbook\n", "utf-8"),
        ("Temperature\tConductivity\n°C\tW/m-K\n20\t14.5\n500\t21\n1 200\t30", "utf-16"),
        ('"T, °C","k, W/m/K"\r"20","14,5"\r"500","21"\r"1200","30"\r', "mac-roman"),
        ("# T [degC]  k [W/m K]\n 20  14.5\n 500  21\n# hot\n 1.2e3  30\n", "ascii"),
        (",T_degC,k(T) [W/mK],\n0,20,14.5,\n1,500,21,\n2,1200,30,\n", "ascii"),
        ("k （W/mK）,T （°C）\n１４．５,20\n21,500\n30,1200", "utf-8"),
        ("20 °C|14.5 W/mK\n932 F|0.021 W/mmK\n1473.15 K|30 W/mK", "cp850"),
        (',,\n,T / °C,k / W/mK\n,20,14.5\n,500,21\n,"1,200",30\n', "utf-8"),
    ],
)
def test_files_as_spreadsheets_save_them(text, encoding, tmp_path):
    (tmp_path / "k.csv").write_bytes(text.encode(encoding))
    at = np.array([293.15, 400, 773.15, 1473.15])
    assert sv.Table(tmp_path / "k.csv")(at) == pytest.approx(K(at))


@pytest.mark.parametrize(
    ("text", "fault"),
    [
        ("t (s),P (W)\n0,1\n\n5,x\n9,2", "row 4, 'x' is not a finite number"),
        ("t (s),P (W)\nO,1\n5,2\n9,2", "row 2, 'O'"),
        ("t (s),P (W)\n0,1\n5,\n9,2", "row 3 has an empty cell"),
        ("t (s),P (W)\n0,1\n5,2\n9", "row 4 has an empty cell"),
        ("0,1\n5,2\n3,2\n9,0", "row 3 is out of order after row 2"),
        ("0,1\n5,2\n5,3\n5,4", "row 4 is the third"),
        ("0,1", "row 1 is its last"),
        ("20,5,14,2\n30,5,15,1", "row 1 has more than two numbers"),
        ("t (s),P (Wats)\n0,1\n5,2", "row 1, the unit in 'P \\(Wats\\)' is not known"),
        ("0 s,1 W\n5 s,2 mm", "row 2 is in mm, and others are in W"),
        ("0 s,1 kW\n5 s,2", "row 2 has no unit"),
        ("t [s];P [W]\n0;5\n5;1,500", "row 3, 1,500 W can be read two ways"),
        ("t [s];P [W]\n0;5\n5;1.500", "row 3, the point of 1.500"),
        ("Temperature,k\n20,14\n500,21", "row 1, 'Temperature' has no unit"),
        ("t (s),P (W)\n0,1\n#DIV/0!,2\n9,2", "row 3, '#DIV/0!'"),
        ("just words", "no row with two numbers"),
        ("PK\3\4", "workbook"),
    ],
)
def test_a_bad_table_names_its_row(text, fault, tmp_path):
    (tmp_path / "t.csv").write_text(text, "utf-8")
    with pytest.raises(sv.SvemError, match=fault):
        sv.Table(tmp_path / "t.csv")


@pytest.mark.parametrize(
    ("rows", "fault"),
    [([(0, 1), (1, 2, 3)], "row 2 must be a pair"), ([(0, 1), (1, np.nan)], "row 2"), ([], "two")],
)
def test_bad_pairs(rows, fault):
    with pytest.raises(sv.SvemError, match=fault):
        sv.Table(rows)


def test_a_column_is_chosen_and_a_clock_is_read():
    text = "time,fan [W],chip [kW]\n00:00:00,1,2\n00:01:30,3,4"
    assert table_from_text(text, "chip")(45) == 3000
    assert table_from_text(text, 2)(45) == 2


NUMBERS = st.floats(-1e9, 1e9, allow_subnormal=False)


@given(st.dictionaries(NUMBERS, NUMBERS, min_size=2), st.sampled_from(["", " degC", " W/(m^2 K)"]))
def test_a_table_survives_text_and_pickling(rows, unit):
    table = sv.Table([(f"{x!r}{unit}", f"{y!r}{unit}") for x, y in sorted(rows.items())])
    assert table_from_text(table_text(table)) == sv.Table(table.rows) == table
    assert pickle.loads(pickle.dumps(table)) == table


@given(st.lists(st.floats(-5, 5), min_size=2, max_size=9), st.floats(-1, 9), st.floats(0, 9))
def test_the_bounds_of_a_curve_are_its_extremes(values, start, width):
    curve = curve_of(sv.Table(list(enumerate(values))), "f")[0]
    inside = curve(np.clip([-9, *range(9), 99], start, start + width))
    bounds = curve.bounds(np.array([start]), np.array([start + width]))
    assert np.ravel(bounds) == pytest.approx([inside.min(), inside.max()])


@pytest.mark.parametrize("order", [1, 2])
def test_a_conductivity_in_temperature_carries_its_integral(order):
    T = sv.heat_transfer(grid(20, 1), ENDS, thickness="1 mm", material=sv.Material(K), order=order)
    assert max(T.powers.values()) == pytest.approx((14.5 + 21) / 2 * 480 * 1e-3, rel=1e-6)


@pytest.mark.parametrize("steps", [None, 2])
def test_knots_are_events(steps):
    """A spike and a block, both far shorter than a step."""
    rows = [(0, 0), (700, 0), (700.01, 1e4), (700.03, 0), (900, 0), (900, 50), (901, 50), (901, 0)]
    duty = sv.Table([(f"{t} s", f"{p} W") for t, p in [*rows, (2000, 0)]])
    T = sv.heat_transfer(
        grid(2, 2), [sv.Power(None, duty)], initial=300, t_end=2000, steps=steps, **WALL
    )
    assert T.values == pytest.approx(300.2, abs=1e-7)


@pytest.mark.usefixtures("coarse_mesh")
def test_a_table_serves_for_every_value_of_every_load():
    def both(rows, unit, variable):
        (a, p), (b, q) = rows
        table = sv.Table(
            [(f"{x} {'s' if variable == 't' else 'K'}", f"{y} {unit}") for x, y in rows]
        )
        return table, f"{p} + ({q} - {p}) ({variable} - {a}) / ({b} - {a}) {unit}"

    held, ambient = both([(0, 20), (60, 80)], "degC", "t"), both([(0, 68), (60, 100)], "degF", "t")
    h, flux = both([(250, 5), (450, 50)], "W/m2K", "T"), both([(0, 0), (60, 2)], "kW/m2", "t")
    grey, c = both([(250, 0.2), (450, 0.9)], "", "T"), both([(250, 0.4), (450, 0.6)], "kJ/kgK", "T")
    tabled, written = (
        sv.heat_transfer(
            grid(3, 1),
            [
                *(sv.Temperature("x < 1e-9", held[i]), sv.Convection(None, h[i], ambient[i])),
                *(sv.HeatFlux(None, flux[i]), sv.Radiation(None, grey[i], ambient[i])),
            ],
            thickness="1 mm",
            material=sv.Material(50, 7800, c[i]),
            initial="20 degC",
            t_end=60,
            max_frames=5,
        )
        for i in (0, 1)
    )
    assert tabled.frames == pytest.approx(written.frames, abs=1e-3)
    assert np.ptp(tabled.values) > 10


def test_a_table_is_a_function_in_any_study():
    named = {"parameters": {"f": sv.Table([(0, 1), (1, 2), (2, 3)]), "a": "f(0.5)"}}
    u, due = (
        sv.solve(grid(4, 4), source=s, dirichlet=0, **named) for s in ("a f(x)", "1.5 (1 + x)")
    )
    assert u.values == pytest.approx(due.values)
    assert sv.evolve(
        grid(2, 2), source="f(t)", initial=0, t_end=2, **named
    ).values == pytest.approx(4)
    growth = sv.react(grid(2, 2), [sv.Species("c", "f(c)", initial=0)], t_end=1, **named)
    assert growth.values == pytest.approx(np.e - 1, rel=1e-3)
    with pytest.raises(sv.SvemError, match="two ways"):
        sv.solve(grid(2, 2), source="f (x < 1)", **named)


def test_a_table_against_length_takes_coordinates_in_their_unit():
    profile = sv.Table([("0 cm", "20 degC"), ("10 cm", "120 degC")])
    strip, loads = grid(4, 1, (0, 100), (0, 10)), [sv.Temperature(None, "f(x)")]
    T = sv.heat_transfer(strip, loads, length_unit="mm", parameters={"f": profile}, **WALL)
    assert T.temperature("degC") == pytest.approx(20 + strip.points[:, 0])


def test_leaving_the_range_gives_one_notice():
    hot = [ENDS[0], sv.Temperature("x > 0.999", "1300 degC")]
    with pytest.warns(
        sv.SvemWarning, match=r"293.15 to 1473.2 K, but it is needed at 15\d\d"
    ) as told:
        sv.heat_transfer(grid(20, 1), hot, thickness="1 mm", material=sv.Material(K))
    assert len(told) == 1
    duty = sv.Table([("0 s", "1 W"), ("1 min", "2 W")])
    with pytest.warns(sv.SvemWarning, match="0 to 60 s, but it is needed at 100 s"):
        T = sv.heat_transfer(grid(2, 2), [sv.Power(None, duty)], initial=300, t_end=100, **WALL)
    assert T.energies["Power on every face"] == pytest.approx(170)


def test_what_a_table_follows_is_never_guessed_in_silence():
    def run(rows, **timing):
        loads = [sv.Power(None, sv.Table(rows)), sv.Convection(None, 10, 300)]
        with collect_notices() as notices:
            sv.heat_transfer(grid(2, 2), loads, **WALL, **timing)
        return " ".join(notices)

    assert run([(0, 0), (10, 5)], initial=300, t_end=10) == ""
    assert "It is taken for T" in run([(290, 5), (400, 0)], initial=300, t_end=10)
    assert "begin at -253.15 °C" in run([(20, 5), (400, 0)])
    with pytest.raises(sv.SvemError, match=r"against a time.*needs a run in time"):
        run([("0 s", 0), ("10 s", 5)])
    with pytest.raises(sv.SvemError, match="measures a length, but this needs a power"):
        run([("0 K", "0 mm"), ("400 K", "5 mm")])


def test_the_command_takes_tables(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    sv.write("m.vtp", grid(2, 2))
    (tmp_path / "p.csv").write_text("t [min];fan [W];chip [W]\n0;0;0\n1;1;200\n")
    (tmp_path / "q.csv").write_text("t [min];q [W/m2]\n0;0\n1;100\n")
    words = "heat-transfer m.vtp --thickness 0.001 --material 50;1000;1000 --initial 300 --t-end 60"
    assert main(f"{words} --table f p.csv:chip --power all f --heat-flux all q.csv".split()) == 0
    assert "Hottest: 309 K" in capsys.readouterr().out
