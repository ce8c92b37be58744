"""Closed surfaces and decks of solid elements, for the tests of solids."""

import itertools

import numpy as np

import svem_gui as sv
from svem_gui.mesh.cell_shapes import SHAPES, corner_table
from svem_gui.mesh.edit import merge_identical_points
from svem_gui.mesh.geometry import face_centres
from svem_gui.progress import collect_notices
from tests.meshes import grid

# How a hexahedron is cut, so that neighbours agree. Corner 8 is its centre.
_PIECES = {
    "hexahedron": ["01234567"],
    "wedge": ["012456", "023467"],
    "tetra": ["0126", "0236", "0376", "0746", "0456", "0516"],
    "pyramid": ["01238", "76548", "04518", "15628", "26738", "37408"],
}
_CUBE = [(0, 0, 0), (1, 0, 0), (1, 1, 0), (0, 1, 0), (0, 0, 1), (1, 0, 1), (1, 1, 1), (0, 1, 1)]


def box(cells=(4, 2, 2), size=(1.0, 0.5, 0.5), *, at=(0, 0, 0), triangles=False, name="block"):
    """Its faces turn any way. The ends in x are the regions "left" and "right"."""
    sides = []
    for axis, level in itertools.product(range(3), (0, 1)):
        u, v = (axis + 1) % 3, (axis + 2) % 3
        flat = grid(cells[u], cells[v], (0, cells[u]), (0, cells[v]), triangles=triangles)
        points = np.roll(flat.points + np.array([0, 0, level * cells[axis]]), u, axis=1)
        sides.append(flat.replace(points=points))
    mesh = merge_identical_points(sv.combine(*sides))
    x = face_centres(mesh)[:, 0]
    return mesh.replace(
        points=mesh.points / cells * size + at,
        parts=[name],
        part_ids=None,
        regions={"left": x < 1e-9, "right": x > cells[0] - 1e-9},
    )


def ball(resolution, radius=1.0, name="ball", cells="triangles"):
    sphere = sv.generate("sphere", resolution=resolution, cells=cells)
    scaled = sv.PolyMesh(sphere.points * radius, sphere.faces, parts=[name])
    return sv.with_surface(scaled, f"x^2 + y^2 + z^2 - {radius}^2")


def solid_deck(shape, cells=(4, 2, 2), *, quadratic=False, place=None, sets=None, more=""):
    """An Abaqus deck of the unit cube, or of its image under `place`. Node set ALL has all.

    `sets` gives each name a test on the cells' centres in the unit cube, and a conductivity.
    """
    nodes, elements = {}, []
    edges = corner_table(SHAPES[shape].mid_edges, 2) if quadratic else []
    for origin in itertools.product(*map(range, cells)):
        corners = np.array([*_CUBE, (0.5, 0.5, 0.5)]) + origin
        for piece in _PIECES[shape]:
            own = corners[list(map(int, piece))]
            places = [*own, *(own[edge].mean(axis=0) for edge in edges)]
            ids = [nodes.setdefault(tuple(p), len(nodes) + 1) for p in places]
            elements.append((ids, own.mean(axis=0) / cells))
    points = np.array(list(nodes)) / cells
    points = points if place is None else np.column_stack(place(*points.T))
    lines = ["*NODE, NSET=ALL"]
    lines += [f"{n}, {x!r}, {y!r}, {z!r}" for n, (x, y, z) in enumerate(points.tolist(), 1)]
    sets, taken = sets or {"BLOCK": (lambda x, y, z: True, 50)}, set()
    for name, (test, k) in sets.items():
        lines.append(f"*ELEMENT, TYPE=DC3D{len(elements[0][0])}, ELSET={name}")
        for number, (ids, centre) in enumerate(elements, 1):
            if number not in taken and test(*centre):
                taken.add(number)
                words = list(map(str, [number, *ids]))
                lines.append(
                    ",\n".join(filter(None, [", ".join(words[:16]), ", ".join(words[16:])]))
                )
        lines += [f"*MATERIAL, NAME=M{name}", "*CONDUCTIVITY", str(k), "*DENSITY", "8000"]
        lines += ["*SPECIFIC HEAT", "500", f"*SOLID SECTION, ELSET={name}, MATERIAL=M{name}"]
    numbers = {tuple(np.round(np.array(p) / cells, 9)): n for p, n in nodes.items()}
    return "\n".join([*lines, more(numbers) if callable(more) else more, ""])


def read_deck(folder, text, name="solid.inp"):
    (folder / name).write_text(text)
    with collect_notices():
        return sv.read(folder / name).replace(length_unit="m")
