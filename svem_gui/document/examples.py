"""Ready-made projects."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from svem_gui.document.connections import FaceContact, HeatLink, HeatNode, LinkEnd
from svem_gui.document.example_shapes import arc, flanged_box, sheet, winged_cube
from svem_gui.document.mesh_edits import add, paste_all
from svem_gui.document.problem_edits import add_condition, configure, use_pattern
from svem_gui.document.setup import Condition, HeatLoad, OwnMaterial, Parameter, Wall
from svem_gui.document.state import State, View
from svem_gui.formats.reading import read
from svem_gui.installation import resource
from svem_gui.mesh.generators import generate
from svem_gui.mesh.geometry import face_centres
from svem_gui.mesh.polymesh import PolyMesh
from svem_gui.studies.convergence import EXPERIMENTS

CORNER_SINGULARITY = "r^(2/3) sin(2/3 * mod(atan2(y, x), 2pi))"


@dataclass(frozen=True)
class Example:
    title: str
    about: str
    look_at: str  # in two short lines
    build: Callable[[], State]
    starts_at_paste: bool = False
    view: View = field(default_factory=View)


def _state(*meshes: PolyMesh, **settings: Any) -> State:
    return configure(add(State(), meshes), **settings)


def _experiment(name: str) -> State:
    shape, _, problem = EXPERIMENTS[name]
    settings = {key: value for key, value in problem.items() if key != "dirichlet"}
    boundary = Condition(value=problem.get("dirichlet", "0"))
    return _state(generate(shape), elsewhere=boundary, **settings)


def _tee(**settings: Any) -> State:
    files = sorted(resource("examples", "pipe_tee").glob("*.obj"))
    return _state(*map(read, files), **settings)


def _heated_tee() -> State:
    loads = (
        HeatLoad("temperature", "right_cap", ("200 °C",)),
        HeatLoad("power", "top_cap", ("40 W",)),
        HeatLoad("convection", "", ("10 W/(m² K)", "20 °C")),
    )
    state = paste_all(_tee(study="thermal", loads=loads, wall=Wall("", "steel", "3 mm")))
    return replace(state, mesh=state.surface.replace(length_unit="in"))


def _enclosure() -> State:
    # The mid-surfaces of the lid and the flange are half of each thickness apart.
    lid = sheet("lid", (27, 19), (-10, -10, 51.5), (180, 0, 0), (0, 120, 0))
    board = sheet("board", (48, 28), (20, 15, 15), (120, 0, 0), (0, 70, 0))
    under_chip = np.abs(face_centres(board)[:, :2] - (100, 50)).max(axis=1) < 15
    board = board.replace(regions={"chip": np.flatnonzero(under_chip)})
    loads = (
        HeatLoad("power", "chip", ("5 W",)),
        HeatLoad("convection", "board", ("6 W/(m² K)", "air"), sides=2),
        HeatLoad("convection", "box", ("4 W/(m² K)", "air"), side="inside"),
        HeatLoad("convection", "lid", ("4 W/(m² K)", "air"), side="inside"),
        HeatLoad("convection", "", ("8 W/(m² K)", "20 °C"), side="outside"),
    )
    posts = tuple(
        HeatLink((LinkEnd("board", (x, 50, 15)), LinkEnd("box", (x, 50, 0))), "0.1 W/K", "10 mm")
        for x in (30.0, 130.0)
    )
    return _state(
        *(part.replace(length_unit="mm") for part in (flanged_box(), lid, board)),
        study="thermal",
        wall=Wall("", "aluminium", "1.5 mm"),
        walls=(Wall("board", "own", "1.6 mm"),),
        own_materials=(
            OwnMaterial("own", "four-layer board", "30 W/(m K)", "2200 kg/m³", "900 J/(kg K)"),
        ),
        nodes=(HeatNode("air", "1 J/K"),),
        loads=loads,
        contacts=(FaceContact((("box", "lid"),), conductance="500 W/(m² K)"),),
        links=posts,
    )


def _heat_shield() -> State:
    pipe = arc("pipe", 30, np.linspace(0, 360, 25), np.linspace(-200, 200, 21))
    shield = arc("shield", 45, np.linspace(75, 285, 15), np.linspace(-210, 0, 15))
    floor = sheet("floor", (20, 32), (-120, -200, -80), (240, 0, 0), (0, 400, 0))
    loads = (
        HeatLoad("temperature", "pipe", ("600 °C",)),
        HeatLoad("radiation", "pipe", ("0.8", "20 °C"), side="front", exchange=True),
        HeatLoad("radiation", "shield", ("0.3", "20 °C"), sides=2, exchange=True),
        HeatLoad("radiation", "floor", ("0.9", "20 °C"), sides=2, exchange=True),
        HeatLoad("convection", "shield", ("10 W/(m² K)", "20 °C"), sides=2),
        HeatLoad("convection", "floor", ("10 W/(m² K)", "20 °C"), sides=2),
    )
    return _state(
        *(part.replace(length_unit="mm") for part in (pipe, shield, floor)),
        study="thermal",
        wall=Wall("", "steel", "0.8 mm"),
        loads=loads,
    )


def _satellite() -> State:
    """It keeps its underside to the Earth, so the sun goes round it once in each orbit."""
    sun = ("sin(2pi t / orbit)", "0.6", "cos(2pi t / orbit)")
    light = "1361 (cos(2pi t / orbit) > -0.45) W/m²"
    loads = (
        HeatLoad("sunlight", "body", ("0.5", light), sides=2, direction=sun),
        HeatLoad("sunlight", "wings", ("0.8", light), sides=2, direction=sun),
        HeatLoad("radiation", "", ("0.8", "3 K"), sides=2, exchange=True),
        HeatLoad("power", "body", ("60 W",)),
    )
    return _state(
        winged_cube().replace(length_unit="mm"),
        study="thermal",
        wall=Wall("", "aluminium", "2 mm"),
        parameters=(Parameter("orbit", "95 min"),),
        loads=loads,
        duration="1.1 orbit",
        initial_temperature="10 °C",
        thermal_steps=44,
        accuracy="",  # refining would repeat the whole orbit, and this mesh is fine enough
    )


def _panel() -> State:
    return _state(
        sheet("skin", (31, 23), (0, 0, 0), (3, 0, 0), (0, 2.2, 0)),
        sheet("stringer 1", (24, 3), (0, 0.61, 0), (3, 0, 0), (0, 0, 0.3)),
        sheet("stringer 2", (37, 4), (0, 1.57, 0), (3, 0, 0), (0, 0, 0.3)),
        sheet("frame", (17, 4), (1.4, 0.2, 0), (0.5, 1.8, 0), (0, 0, 0.5)),
        source="20 exp(-8 ((x - 0.9)^2 + (y - 1.1)^2))",
        reaction="1",
        elsewhere=Condition("insulated"),
    )


def _distance() -> State:
    state = paste_all(_tee(study="geodesic"))
    highest = state.surface.points.sum(axis=1).argmax()
    return add_condition(state, Condition("origin_points"), highest[None])


def _pattern() -> State:
    torus = generate("torus", resolution=8, cells="polygons")
    return use_pattern(_state(torus, study="reaction"), "schnakenberg")


def _smooth(cells: str, **settings: Any) -> State:
    sphere = generate("sphere", resolution=3, cells=cells)
    return _state(sphere, exact="e^x sin(3y) + z", derive=True, **settings)


EXAMPLES = {
    "cylinder-halves": Example(
        "Two half cylinders to paste",
        "The paper's second experiment, before its two seams are pasted",
        "A fine and a coarse half share no vertices.\nThe colours pass both seams smoothly.",
        lambda: _experiment("cylinder"),
        starts_at_paste=True,
    ),
    "pipe-tee": Example(
        "Pipe tee from five parts",
        "Five CAD faces, each meshed alone, with a heated branch",
        "Heat from the branch spreads down the pipe.\nIt passes the seams unhindered.",
        lambda: _tee(source="10 (z > 1.5)", reaction="0.3"),
        starts_at_paste=True,
    ),
    "heated-tee": Example(
        "Heat transfer in a steel tee",
        "3 mm of steel, with one cap at 200 °C, 40 W on the lid, and air at 20 °C",
        "The lid, with its 40 W, is the hottest part.\nThe watts in the table below sum to zero.",
        _heated_tee,
    ),
    "enclosure": Example(
        "A board in a closed box",
        "5 W on a board on two posts, in an aluminium box with a lid, and the air inside as a node",
        "The box is cut open, to show the hot board.\nThe air and two posts carry its 5 W away.",
        _enclosure,
        view=View(clip="−y", clip_at=0.3),
    ),
    "heat-shield": Example(
        "A heat shield beside a hot pipe",
        "A pipe at 600 °C radiates onto a floor, and a thin shield covers half of its length",
        "The floor is far cooler under the shield.\nChoose the field irradiation to see why.",
        _heat_shield,
    ),
    "satellite": Example(
        "A small satellite in orbit",
        "A box with two wings in sunlight that turns, with an eclipse and radiation to space",
        "Press play: the sun circles, with an eclipse.\nThe field sunlight shows the shadows.",
        _satellite,
    ),
    "panel": Example(
        "Stiffened panel to weld",
        "Two stringers and a frame, each meshed alone, carry heat away from a spot on the skin",
        "The ribs are welded to the middle of faces.\nThey are warm near the hot spot.",
        _panel,
        starts_at_paste=True,
    ),
    "sphere": Example(
        "The paper's sphere",
        "Experiment 1: −Δu = 6xy on hexagons and triangles",
        "The answer is u = xy, with four lobes.\nChoose the field error to see what is left.",
        lambda: _experiment("sphere"),
    ),
    "cylinder": Example(
        "The paper's pasted cylinder",
        "Experiment 2: two halves of different resolutions, with Dirichlet data",
        "Faces beside the seams have five corners.\nThe field error shows no trace of them.",
        lambda: paste_all(_experiment("cylinder")),
    ),
    "eigenmodes": Example(
        "Eigenmodes of a sphere",
        "Spherical harmonics on hexagons",
        "Eigenvalues gather at 2, 6, 12 and 20.\nClick one in the list to see its mode.",
        lambda: _state(generate("sphere", cells="polygons"), study="eigenmodes", modes=25),
    ),
    "heat": Example(
        "Heat flow across a seam",
        "A hot spot spreads from the fine half of the cylinder to the coarse one",
        "Press play: the hot spot spreads and cools.\nIt stays round as it crosses the seam.",
        lambda: paste_all(
            _state(
                generate("paper-cylinder", resolution=16),
                study="heat",
                source="0",
                initial="hypot(x - 1, hypot(y, z - 1)) < 0.4",
                t_end=0.06,
                elsewhere=Condition("insulated"),
            )
        ),
    ),
    "pattern": Example(
        "Turing spots on a torus",
        "The Schnakenberg reactions",
        "Press play: noise turns into even spots.\nThe reactions set their spacing, not the mesh.",
        _pattern,
    ),
    "distance": Example(
        "Distance on the pipe tee",
        "Geodesic distance from a point",
        "Colours give the distance along the walls.\nTick Isolines to see it bend round the edges.",
        _distance,
    ),
    "high-order": Example(
        "Order 4 on curved elements",
        "92 faces, and a smooth answer",
        "There are only 92 faces, and each is curved.\nCompare the errors with those of order 1.",
        lambda: _smooth("polygons", order=4),
    ),
    "convergence": Example(
        "Convergence at order 2",
        "Errors and rates from one formula",
        "At order 2 the error of u falls with slope 3.\nThat of its gradient falls with slope 2.",
        lambda: _smooth("quads", study="convergence", order=2, levels=4),
    ),
    "adapt": Example(
        "Adaptive refinement at a corner",
        "Hanging nodes gather at the singularity of an L-shaped sheet",
        "The faces shrink towards the inner corner.\nThe estimate falls at the best possible rate.",
        lambda: _state(
            generate("l-shape"),
            study="adapt",
            source="0",
            exact=CORNER_SINGULARITY,
            elsewhere=Condition(value=CORNER_SINGULARITY),
            max_points=3_000,
        ),
    ),
}
