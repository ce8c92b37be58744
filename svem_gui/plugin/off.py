"""OFF files for `pyvista.read` and `save`."""

from typing import Any

from svem_gui.formats.datasets import from_pyvista, to_polydata
from svem_gui.formats.reading import read
from svem_gui.formats.writing import write


def read_off(path: str, **_: Any) -> Any:
    return to_polydata(read(path).replace(parts=["part"]))


def write_off(dataset: Any, path: str, **_: Any) -> None:
    write(path, from_pyvista(dataset))
