"""`check`: the mesh's own findings, and those that take a search for joints."""

from dataclasses import replace

import numpy as np

from svem_gui.errors import PasteError
from svem_gui.mesh import check as mesh_check
from svem_gui.mesh.check import Finding, MeshReport
from svem_gui.mesh.foreign import MeshLike, as_mesh
from svem_gui.mesh.polymesh import PolyMesh, per_mesh
from svem_gui.paste.stitching import Options, stitch
from svem_gui.paste.welds.sheets import sheets_of
from svem_gui.paste.welds.survey import unwelded
from svem_gui.progress import collect_notices

# With more sheets than this, and hardly more faces, the faces are loose and need merging first.
_MOST_LOOSE = 2_000


def check(mesh: MeshLike) -> MeshReport:
    """Count a mesh's pieces and boundaries, measure its regularity and list its faults.

    Args:
        mesh: The surface.

    >>> report = sv.check(sv.generate("torus"))
    >>> report.facts["euler_characteristic"], report.findings
    (0, ())
    """
    mesh = as_mesh(mesh)
    report = mesh_check.check(mesh)
    return replace(report, findings=(*unwelded_joints(mesh), *report.findings))


@per_mesh
def unwelded_joints(mesh: PolyMesh) -> tuple[Finding, ...]:
    sheets = sheets_of(mesh)
    if sheets.max() == 0 or sheets.max() > max(_MOST_LOOSE, mesh.n_faces / 4):
        return ()
    # An open seam touches too, so the search is on the mesh as it would be after pasting.
    try:
        with collect_notices():
            lines = unwelded(stitch(mesh, Options()).mesh, sheets)[0]
    except PasteError:
        return ()
    if not lines:
        return ()
    faces = np.unique(np.concatenate([line.faces for line in lines]))
    return (Finding("unwelded_joints", len(lines), faces, np.empty(0, np.int64)),)
