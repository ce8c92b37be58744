"""One declaration of each coefficient and study is enough."""

import inspect
import json
import shutil
import subprocess
import sys
import zipfile
from dataclasses import asdict
from pathlib import Path

import pytest

import svem_gui as sv
from svem_gui.document.project import VERSION
from svem_gui.document.setup import Setup
from svem_gui.studies.convergence import usual_resolutions
from svem_gui.studies.table import STUDIES

ROOT = Path(__file__).parents[2]
# The changes that docs/architecture.md describes, as (file, where, what goes before it).
CHANGES = [
    (
        "problem/declarations.py",
        "    diffusion: Annotated",
        '    drag: Annotated[FieldLike, Coefficient("A drag.", default=0, symbol="d")]\n',
    ),
    (
        "problem/equation.py",
        '    if fields["source"].constant',
        '    terms.append(Reaction(mesh, space, sampled(space, fields["drag"]), "blend"))\n',
    ),
    ("studies/table.py", "from svem_gui.vem", "from svem_gui.studies.scaled import scaled\n"),
    (
        "studies/table.py",
        '    "geodesic": Study(',
        '    "scaled": Study("Scaled", scaled, ("scale",), "", "", '
        '(Setting("factor", "Factor", 2.0, "by"),)),\n',
    ),
    ("__init__.py", "__all__ = ", "from svem_gui.studies.scaled import scaled\n"),
]
STUDY = """
from typing import Unpack
from svem_gui.problem.keywords import spelt_out
from svem_gui.problem.declarations import Terms
from svem_gui.studies.stationary import solve

@spelt_out
def scaled(mesh, *, factor=1.0, **terms: Unpack[Terms]):
    return solve(mesh, **terms | {"source": f"{factor} ({terms['source']})"})
"""
USE = """
import runpy, svem_gui as sv
from svem_gui.cli import main
from svem_gui.document import mesh_edits, problem_edits, project, running, script, state
sv.write("ball.obj", ball := sv.generate("sphere", resolution=2))
assert "drag: A drag." in sv.evolve.__doc__
main("scale ball.obj --source 1 --drag-on ball 4 --factor 12 -o u.vtp".split())
print(round(sv.read("u.vtp").point_data["u"].max(), 6))
made = mesh_edits.add(state.State(), [ball])
made = problem_edits.configure(made, study="scaled", source="1", drag="4", factor=20.0)
print(round(running.run_study(made.mesh, made.setup).facts["max"], 6))
project.save_project("p.svem", made, state.View())
print(round(sv.run_project("p.svem").values.max(), 6))
script.export_script("s.py", made)
print(round(runpy.run_path("s.py")["result"].values.max(), 6))
"""


def test_a_coefficient_takes_two_files_and_a_study_three(tmp_path):
    package = tmp_path / "svem_gui"
    shutil.copytree(ROOT / "svem_gui", package, ignore=shutil.ignore_patterns("__pycache__"))
    (package / "studies/scaled.py").write_text(STUDY)
    for file, where, addition in CHANGES:
        text = (package / file).read_text("utf-8")
        assert text.count(where) == 1
        (package / file).write_text(text.replace(where, addition + where), "utf-8")
    run = subprocess.run([sys.executable, "-c", USE], cwd=tmp_path, capture_output=True, text=True)
    numbers = [line for line in run.stdout.splitlines() if line[:1].isdigit()]
    assert numbers == ["3.0", "5.0", "5.0", "5.0"], run.stderr


@pytest.mark.parametrize("key", STUDIES)
def test_each_setting_is_an_argument_of_its_public_function(key):
    study = STUDIES[key]
    assert getattr(sv, study.function.__name__) is study.function
    assert {s.argument for s in study.settings} <= set(inspect.signature(study.function).parameters)


def test_the_saved_settings_change_only_with_the_format_version():
    with zipfile.ZipFile(ROOT / "tests" / "data" / f"format-{VERSION}.svem") as archive:
        assert json.loads(archive.read("project.json"))["setup"].keys() == asdict(Setup()).keys()


def test_an_experiment_runs_as_many_levels_as_are_asked_for_or_says_why_not():
    assert usual_resolutions("cylinder", 8) == [5, 10, 15, 20, 25, 30, 35, 40]
    assert usual_resolutions("sphere", 9)[-3:] == [1600, 3200, 6400]
    with pytest.raises(sv.SvemError, match="the most is 16"):
        usual_resolutions("sphere", 20)
