"""The project file: a zip archive of `project.json` and raw little-endian arrays."""

import json
import os
import zipfile
from dataclasses import asdict, replace
from pathlib import Path
from typing import Any

import numpy as np

from svem_gui.document.calls import study_call
from svem_gui.document.colours import PALETTE_SIZE, part_colours
from svem_gui.document.connections import CONTACT_KINDS
from svem_gui.document.results import Result
from svem_gui.document.setup import EDGE_KINDS, KINDS, SPOT_LOADS, Setup
from svem_gui.document.state import State, View
from svem_gui.errors import FileError, SvemError
from svem_gui.formats.atomic import replacing
from svem_gui.formats.labels import pack_parts, solid_names, unpack_labels
from svem_gui.mesh.faces import Faces
from svem_gui.mesh.polymesh import Origin, PolyMesh
from svem_gui.mesh.regions import place_names
from svem_gui.mesh.solid_cells import SolidCells, unpacked
from svem_gui.mesh.topology import edges
from svem_gui.progress import report
from svem_gui.records import from_plain
from svem_gui.studies.table import STUDIES
from svem_gui.studies.thermal.loads import LOADS, SIDES, THERMOSTATS
from svem_gui.volume.solid_mesh import SolidMesh

SUFFIX = ".svem"
FORMAT, VERSION = "svem-gui project", 7

_INDEX = "project.json"
_MOST_EXPANSION = 200
_NAMED = ("point_data", "face_data", "boundaries", "point_sets", "regions")
_INSIDE, _INSIDE_NAMED = (
    ("points", "cells", "part_ids", "walls"),
    ("point_data", "cell_data", "series"),
)


def save_project(
    path: str | os.PathLike[str], state: State, view: View, comment: bytes = b""
) -> None:
    with replacing(path) as scratch, zipfile.ZipFile(scratch, "w") as archive:
        archive.comment = comment
        writer = _Writer(archive)
        index = {
            "format": FORMAT,
            "version": VERSION,
            "mesh": writer.mesh(state.mesh),
            "seams": state.seams,
            "colours": state.colours,
            "notices": state.notices,
            "setup": asdict(state.setup),
            "results": [writer.result(result) for result in state.results],
            "view": asdict(view),
        }
        archive.writestr(_INDEX, json.dumps(index))


def load_project(path: str | os.PathLike[str]) -> tuple[State, View]:
    try:
        with zipfile.ZipFile(path) as archive:
            promised = sum(member.file_size for member in archive.infolist())
            if promised > _MOST_EXPANSION * Path(path).stat().st_size:
                raise ValueError("it promises far more data than it holds")
            return _Reader(archive).project(json.loads(archive.read(_INDEX)))
    except FileError as error:
        raise FileError(f"{path}: {error}") from None
    except (FileNotFoundError, PermissionError, IsADirectoryError) as error:
        raise FileError(f"{path}: {error.strerror}") from error
    # Damage shows as any error at all, from zipfile, json, numpy or the mesh's own checks.
    except Exception as error:
        detail = str(error) if isinstance(error, SvemError | ValueError) else repr(error)
        raise FileError(f"{path}: it is damaged, or not a project file ({detail[:200]})") from error


def run_project(path: str | os.PathLike[str]) -> Any:
    """Run the study of a saved project, and give what that study's function gives.

    Args:
        path: A `.svem` file that the window saved.

    >>> try:
    ...     result = sv.run_project("bracket.svem")
    ... except sv.SvemError as error:
    ...     print(error)
    bracket.svem: No such file or directory
    """
    state, _ = load_project(path)
    call = study_call(state.surface, state.setup)
    return call.function(state.with_bare_seams(state.surface), **call.arguments)


def _with_cad_solids(mesh: PolyMesh) -> PolyMesh:
    """Before format 5, solids were not marked. They are the closed parts from CAD files."""
    parts = mesh.part_ids[mesh.faces.corner_face]
    pairs, uses = np.unique(edges(mesh).of_corner * len(mesh.parts) + parts, return_counts=True)
    is_open = np.bincount(pairs % len(mesh.parts), uses % 2, len(mesh.parts)) > 0
    marked = zip(mesh.parts, is_open, strict=True)
    return mesh.replace(parts=[replace(p, is_solid=bool(p.origin) and not o) for p, o in marked])


class _Writer:
    def __init__(self, archive: zipfile.ZipFile) -> None:
        self._archive = archive
        self._written: dict[int, tuple[np.ndarray, dict[str, Any]]] = {}
        self._contents: dict[bytes, dict[str, Any]] = {}

    def array(self, values: np.ndarray) -> dict[str, Any]:
        if id(values) not in self._written:
            report("Saving")
            name = f"arrays/{len(self._written)}"
            raw = np.ascontiguousarray(values, values.dtype.newbyteorder("<"))
            with self._archive.open(name, "w", force_zip64=True) as member:
                member.write(raw.reshape(-1).view(np.uint8).data)
            entry = {"file": name, "type": raw.dtype.str, "shape": raw.shape}
            self._written[id(values)] = values, entry
        return self._written[id(values)][1]

    def arrays(self, named: Any) -> dict[str, Any]:
        return {name: self.array(values) for name, values in named.items()}

    def mesh(self, mesh: PolyMesh | None) -> dict[str, Any] | None:
        if mesh is None:
            return None
        shape = {
            "points": mesh.points,
            "corners": mesh.faces.corners,
            "offsets": mesh.faces.offsets,
        }
        origins = {part.name: self.origin(part.origin) for part in mesh.parts if part.origin}
        return (
            self.arrays(shape | {"part_ids": mesh.part_ids})
            | {"parts": pack_parts(mesh), "origins": origins, "length_unit": mesh.length_unit}
            | {"deck": mesh.deck and asdict(mesh.deck), "solids": solid_names(mesh)}
            | {"solid_cells": mesh.solid_cells and self.solid_cells(mesh.solid_cells)}
            | {"mid_nodes": [self.array(mesh.mid_nodes.edges), self.array(mesh.mid_nodes.bulges)]}
            | {key: self.arrays(getattr(mesh, key)) for key in _NAMED}
        )

    def origin(self, origin: Origin) -> dict[str, Any]:
        """A project that holds the CAD file needs only its name, and so tells of no folder."""
        plain = {name: value for name, value in vars(origin).items() if name != "content"}
        if not origin.content:
            return plain
        if origin.content not in self._contents:
            self._contents[origin.content] = self.array(np.frombuffer(origin.content, np.uint8))
        return plain | {"path": Path(origin.path).name, "content": self._contents[origin.content]}

    def solid_cells(self, cells: SolidCells) -> dict[str, Any]:
        names, arrays = cells.packed()
        return names | {"arrays": list(map(self.array, arrays))}

    def inside(self, inside: SolidMesh) -> dict[str, Any]:
        named = {key: self.arrays(getattr(inside, key)) for key in _INSIDE_NAMED}
        return (
            named | {"parts": inside.parts} | self.arrays({k: getattr(inside, k) for k in _INSIDE})
        )

    def result(self, result: Result) -> dict[str, Any]:
        return {
            "name": result.name,
            "setup": asdict(result.setup),
            "solved_on": result.solved_on,
            "mesh": self.mesh(result.mesh),
            "facts": result.facts,
            "series": self.arrays(result.series),
            "whole": self.arrays(result.whole),
            "stops": self.array(result.stops),
            "nodes": self.arrays(result.nodes),
            "suns": self.arrays(result.suns),
            "table": self.arrays(result.table),
            "table_errors": self.arrays(result.table_errors),
            "detail": self.mesh(result.detail),
            "adapted": self.mesh(result.adapted),
            "inside": result.inside and self.inside(result.inside),
            "kept": result.kept,
            "is_sweep": result.is_sweep,
            "notices": result.notices,
        }


class _Reader:
    def __init__(self, archive: zipfile.ZipFile) -> None:
        self._archive = archive
        self._arrays: dict[str, np.ndarray] = {}
        self._faces: dict[tuple[str, str], Faces] = {}
        self._contents: dict[str, bytes] = {}

    def project(self, index: dict[str, Any]) -> tuple[State, View]:
        if index["format"] != FORMAT or index["version"] < 1:
            raise ValueError("it has another format")
        if index["version"] > VERSION:
            raise FileError(
                f"it was saved by a newer svem-gui, in format {index['version']}; this one reads "
                f"up to format {VERSION}, so please upgrade"
            )
        mesh = None if index["mesh"] is None else self.mesh(index["mesh"])
        seams = {name: from_plain(str, text) for name, text in index["seams"].items()}
        setup = self.setup(index["setup"])
        lines, names = ({}, set()) if mesh is None else (mesh.boundaries, place_names(mesh))
        lost = [c for c in setup.conditions if not c.applies_to(mesh)]
        if lost or not set(seams) <= set(lines) or not set(setup.places) <= names:
            raise ValueError("it refers to a boundary that its mesh does not have")
        results = tuple(map(self.result, index["results"]))
        saved = {n: from_plain(int, c) % PALETTE_SIZE for n, c in index.get("colours", {}).items()}
        notices = from_plain(tuple[str, ...], index.get("notices", []))
        state = State(mesh, seams, setup, results, part_colours(mesh, saved), notices)
        return state, from_plain(View, index["view"])

    def setup(self, data: Any) -> Setup:
        # Before format 7 there was no tolerance, and those answers must stay as they were.
        setup = from_plain(Setup, {"accuracy": ""} | data)
        known = all(condition.kind in KINDS for condition in setup.conditions)
        known &= all(
            load.kind in LOADS and len(load.values) == len(LOADS[load.kind].values)
            for load in setup.loads
        )
        known &= all(load.control.kind in ("", *THERMOSTATS) for load in setup.loads)
        known &= all(load.side in ("", *SIDES) for load in setup.loads)
        known &= all(load.spot.is_complete for load in setup.loads)
        known &= all(x.place and x.kind in SPOT_LOADS for x in setup.loads if x.spot.shape)
        known &= all(len(load.direction) == 3 for load in setup.loads if load.kind == "sunlight")
        known &= all(
            contact.kind in CONTACT_KINDS and all(len(joint) in (1, 2) for joint in contact.joints)
            for contact in setup.contacts
        )
        known &= all(
            len(link.ends) == 2 and all(len(end.centre) in (0, 3) for end in link.ends)
            for link in setup.links
        )
        if not known or setup.study not in STUDIES or setup.elsewhere.kind not in EDGE_KINDS:
            raise ValueError("it names an unknown study or condition")
        return setup

    def array(self, entry: dict[str, Any]) -> np.ndarray:
        name, kind = entry["file"], np.dtype(str(entry["type"]))
        if kind.kind not in "biuf":
            raise ValueError("an array does not hold numbers")
        if name not in self._arrays:
            report("Reading")
            values = np.frombuffer(self._archive.read(name), kind).reshape(entry["shape"]).copy()
            values.flags.writeable = False
            self._arrays[name] = values
        return self._arrays[name]

    def arrays(self, named: dict[str, Any]) -> dict[str, np.ndarray]:
        return {name: self.array(entry) for name, entry in named.items()}

    def mesh(self, data: dict[str, Any]) -> PolyMesh:
        key = data["corners"]["file"], data["offsets"]["file"]
        if key not in self._faces:
            self._faces[key] = Faces(self.array(data["corners"]), self.array(data["offsets"]))
        named: dict[str, Any] = {name: self.arrays(data.get(name, {})) for name in _NAMED}
        if "mid_nodes" in data:
            named["mid_nodes"] = [self.array(entry) for entry in data["mid_nodes"]]
        named |= unpack_labels(data | named)
        origins = {name: self.origin(o) for name, o in data.get("origins", {}).items()}
        named["parts"] = [replace(part, origin=origins.get(part.name)) for part in named["parts"]]
        points, part_ids = self.array(data["points"]), self.array(data["part_ids"])
        if cells := data.get("solid_cells"):
            named["solid_cells"] = unpacked(cells, list(map(self.array, cells["arrays"])))
        mesh = PolyMesh(points, self._faces[key], part_ids=part_ids, **named)
        return mesh if "solids" in data or not origins else _with_cad_solids(mesh)

    def origin(self, data: dict[str, Any]) -> Origin:
        origin = from_plain(Origin, {k: v for k, v in data.items() if k != "content"})
        if not (entry := data.get("content")):
            return origin
        if entry["file"] not in self._contents:
            self._contents[entry["file"]] = self.array(entry).tobytes()
        return replace(origin, content=self._contents[entry["file"]])

    def inside(self, data: dict[str, Any], n_faces: int, n_frames: int) -> SolidMesh:
        arrays: Any = {key: self.array(data[key]) for key in _INSIDE}
        arrays |= {key: self.arrays(data[key]) for key in _INSIDE_NAMED}
        inside = SolidMesh(parts=from_plain(tuple[str, ...], data["parts"]), **arrays)
        if not inside.fits(n_faces, n_frames):
            raise ValueError("a result does not fit its cells")
        return inside

    def result(self, data: dict[str, Any]) -> Result:
        mesh, stops = self.mesh(data["mesh"]), self.array(data["stops"])
        series = self.arrays(data["series"])
        whole, nodes, suns = (self.arrays(data.get(key, {})) for key in ("whole", "nodes", "suns"))
        fits = all(frames.shape == (len(stops), mesh.n_points) for frames in series.values())
        fits &= all(history.shape == stops.shape for history in nodes.values())
        fits &= all(course.shape == (max(len(stops), 1), 3) for course in suns.values())
        if not fits or any(name not in series or len(f) != len(stops) for name, f in whole.items()):
            raise ValueError("a result does not fit its mesh")
        return Result(
            name=from_plain(str, data["name"]),
            setup=self.setup(data["setup"]),
            solved_on=int(data["solved_on"]),
            mesh=mesh,
            facts=dict(data["facts"]),
            series=series,
            whole=whole,
            nodes=nodes,
            suns=suns,
            stops=stops,
            table=self.arrays(data["table"]),
            table_errors=self.arrays(data.get("table_errors", {})),
            detail=None if data["detail"] is None else self.mesh(data["detail"]),
            adapted=self.mesh(data["adapted"]) if data.get("adapted") else None,
            inside=data.get("inside") and self.inside(data["inside"], mesh.n_faces, len(stops)),
            kept=from_plain(int, data.get("kept", 0)),
            is_sweep=from_plain(bool, data.get("is_sweep", False)),
            notices=from_plain(tuple[str, ...], data.get("notices", [])),
        )
