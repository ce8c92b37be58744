import runpy

import pytest
from PySide6.QtWidgets import QApplication, QFileDialog, QToolButton

import svem_gui as sv
from svem_gui.gui.panels.table_editor import TableDialog
from tests.formats.test_deck_physics import STEP, abaqus, material
from tests.gui.jobs import choose_a_heat_draft
from tests.meshes import grid


@pytest.fixture
def heat(user, bench, load):
    load(grid(4, 4))
    user.step(2)
    page = bench.solve_page
    choose_a_heat_draft(user)
    user.type(page.heat.thickness, "1 mm")
    user.click(page.heat.loads.buttons["convection"])
    return page.heat


def table_dialog(user, field):
    user.click(field.line.findChild(QToolButton))
    return next(d for d in user.window.findChildren(TableDialog) if d.isVisible())


def grey_pixels(line):
    """In the right half of a field, which its text does not reach."""
    image = line.grab().toImage()
    rows, columns = range(4, image.height() - 4), range(image.width() // 2, image.width() - 30)
    return sum(image.pixel(x, y) != image.pixel(columns[0], 4) for x in columns for y in rows)


def test_each_value_shows_how_it_was_read(user, bench, heat):
    user.type(heat.thickness, "1 m")
    assert (heat.thickness.line.reading, grey_pixels(heat.thickness.line)) == ("", 0)
    user.type(heat.thickness, '1/8"')
    assert heat.thickness.line.reading == "= 0.003175 m"
    assert grey_pixels(heat.thickness.line) > 30
    h, ambient = heat.loads.forms[0].values
    user.type(h, "2 BTU/hr-ft2-F")
    assert h.note.text() == "= 11.3565 W/(m² K)"
    user.type(h, "1,500 W/m2K")
    assert "as 1500 W/m2K or as 1.5 W/m2K" in h.fault
    user.type(h, "2 BTU/hr-ft2-F")

    page = bench.solve_page
    user.click(page.named_numbers.heading)
    user.click(page.parameters.add)
    user.type(page.parameters.forms[0].value, "68 F")
    assert page.parameters.forms[0].value.line.reading == "= 293.15 K"
    user.type(ambient, "p1 + 10 degC")
    assert ambient.line.reading == "= 303.15 K"
    user.type(heat.thickness, "p1")
    assert "p1 measures a temperature" in heat.thickness.fault
    assert not page.main.isEnabled()


def test_a_pasted_table_is_solved_saved_and_exported(user, bench, heat, answers, tmp_path):
    page = bench.solve_page
    user.click(page.options.heading)
    user.type(page.fields["duration"], "2 min")
    ambient = heat.loads.forms[0].values[1]
    dialog = table_dialog(user, ambient)
    assert not dialog.ok.isEnabled()
    QApplication.clipboard().setText("0\t20\n1\tx\n2\t80,5\n")
    user.click(dialog.paste)
    assert "row 2" in dialog.status.text()
    QApplication.clipboard().setText("0\t20\n1\t80,5\n2\t80,5\n")
    user.click(dialog.paste)
    assert "unit of the first column" in dialog.status.text()
    user.type(dialog.units[0], "min")
    user.type(dialog.units[1], "W")
    assert "not the unit of a temperature" in dialog.status.text()
    user.type(dialog.units[1], "degC")
    user.wait_until(lambda: dialog.chart.canvas.figure.axes[0].get_ylabel() == "degC")
    assert dialog.chart.canvas.figure.axes[0].lines[0].get_ydata().tolist() == [20, 80.5, 80.5]
    user.settle()
    user.click(dialog.ok)
    assert (ambient.value(), ambient.line.reading) == ("temperature_table", "a table in t")
    user.click(page.named_numbers.heading)
    user.click(page.main)

    loads = [sv.Convection(None, 10, "20 + 60.5 min(t/60, 1) degC")]
    walls = {"thickness": "1 mm", "material": "steel", "initial": "20 degC", "t_end": 120}
    due = sv.heat_transfer(grid(4, 4), loads, **walls).values
    assert user.state.results[0].series["temperature"][-1] == pytest.approx(due)
    answers.target = tmp_path / "job.py"
    user.menu("export script")
    assert "('1 min', '80.5 degC')" in answers.target.read_text("utf-8")
    assert runpy.run_path(str(answers.target))["result"].values == pytest.approx(due)
    answers.target = tmp_path / "job.svem"
    user.press("Ctrl+S")
    assert sv.run_project(answers.target).values == pytest.approx(due)


def test_a_table_from_a_file_makes_a_material_that_is_kept(
    user, bench, heat, tmp_path, monkeypatch
):
    file = tmp_path / "k.csv"
    file.write_bytes("T [°C];c [J/kgK];k [W/mK]\r\n0;400;10\r\n100;500;20,5\r\n".encode("cp1252"))
    monkeypatch.setattr(QFileDialog, "getOpenFileName", lambda *_: (str(file), ""))
    user.click(heat.own_fold.heading)
    user.click(heat.own.add)
    dialog = table_dialog(user, heat.own.forms[0].conductivity)
    user.click(dialog.open_file)
    assert not dialog.ok.isEnabled()
    user.choose(dialog.column, "k [W/mK]")
    user.click(dialog.ok)
    user.click(heat.own.forms[0].keep)
    ends = [sv.Temperature("x < 0.01", "0 degC"), sv.Temperature("x > 0.99", "100 degC")]
    T = sv.heat_transfer(grid(8, 1), ends, thickness=0.01, material="my material")
    assert max(T.powers.values()) == pytest.approx(15.25)
    user.choose(heat.own.kept, "my material")
    assert user.state.setup.own_materials[1].conductivity == user.state.setup.tables[1].name
    assert user.state.setup.tables[1].text == user.state.setup.tables[0].text


def test_a_deck_s_loads_are_offered_and_follow_its_units(user, bench, answers, tmp_path):
    step = f"{STEP}*BOUNDARY\nHOT,11,11,400.\n*FILM\nSTRIP,FPOS,300,air\n"
    film = "*FILM PROPERTY,NAME=air\n.005,300\n.015,400\n"
    name, text = abaqus(material("40,300\n60,400") + film + step)
    answers.files = [tmp_path / name]
    answers.files[0].write_text(text)
    user.press("Ctrl+O")
    user.click(bench.mesh_page.deck.accept)
    page, heat = bench.solve_page, bench.solve_page.heat
    assert "Temperature on HOT edges. Held at: 400 K" in heat.deck.listing.text()
    user.choose(heat.unit, "mm")
    user.click(page.options.heading)
    loads = [sv.Temperature("x < 1", 400), sv.Convection(None, "5 + 0.1 (T - 300)", 300)]
    walls = {
        "length_unit": "mm",
        "thickness": "2 mm",
        "material": sv.Material("40 + 0.2 (T - 300)"),
    }
    due = sv.heat_transfer(grid(10, 1, (0, 100), (0, 20)), loads, **walls).values.min()
    user.click(page.main)
    assert user.state.results[0].facts["min"] == pytest.approx(due)
    answers.target = tmp_path / "job.py"
    user.menu("export script")
    with pytest.warns(sv.SvemWarning, match="conductivity is taken"):
        assert runpy.run_path(str(answers.target))["result"].values.min() == pytest.approx(due)

    user.step(2)
    user.click(heat.deck.edit)
    assert [load.kind for load in user.state.setup.loads] == ["temperature", "convection"]
    user.click(page.main)
    assert user.state.results[0].facts["min"] == pytest.approx(due)
    answers.target = tmp_path / "job.svem"
    user.press("Ctrl+S")
    with pytest.warns(sv.SvemWarning, match="conductivity is taken"):
        assert sv.run_project(answers.target).values.min() == pytest.approx(due)
