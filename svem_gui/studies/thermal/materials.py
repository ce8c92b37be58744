"""Materials: a table of common ones, and the user's own."""

import re
from dataclasses import dataclass

from svem_gui.errors import ProblemError
from svem_gui.expressions import units
from svem_gui.vem.fields import PlainField


@dataclass(frozen=True)
class Material:
    """Each property is a number in SI units, or a formula in T, x, y and z with or without a unit.

    Args:
        conductivity: k.
        density: ρ. Only a run in time needs it.
        specific_heat: c. Only a run in time needs it.

    >>> sv.Material("54 - 0.033 (T - 273) W/(m K)", 7850, 440).density
    7850
    """

    conductivity: PlainField
    density: PlainField | None = None
    specific_heat: PlainField | None = None


PROPERTIES = {
    "conductivity": units.CONDUCTIVITY,
    "density": units.DENSITY,
    "specific_heat": units.SPECIFIC_HEAT,
}

# Design values at room temperature from EN 12524, as the `ht` library tabulates them.
MATERIALS = {
    "steel": Material(50, 7800, 450),
    "stainless steel": Material(17, 7900, 460),
    "cast iron": Material(50, 7500, 450),
    "aluminium": Material(160, 2800, 880),
    "copper": Material(380, 8900, 380),
    "brass": Material(120, 8400, 380),
    "bronze": Material(65, 8700, 380),
    "zinc": Material(110, 7200, 380),
    "lead": Material(35, 11300, 130),
    "glass": Material(1.0, 2500, 750),
    "nylon": Material(0.25, 1150, 1600),
    "polycarbonate": Material(0.2, 1200, 1200),
    "PTFE": Material(0.25, 2200, 1000),
    "PVC": Material(0.17, 1390, 900),
}


def _words(name: str) -> str:
    return " ".join(re.findall("[a-z]+", name.lower().replace("aluminum", "aluminium")))


def material_named(name: object) -> Material:
    if isinstance(name, Material):
        return name
    for known, material in MATERIALS.items():
        if isinstance(name, str) and _words(name) == _words(known) and not re.search(r"\d", name):
            return material
    raise ProblemError(
        f"there is no material {name!r}; give a Material, or one of {', '.join(MATERIALS)}"
    )


def suggested_by(title: str) -> str | None:
    """The table's material that a name from a file, such as "AISI 4340 Steel", mentions."""
    words = f" {_words(title)} ".replace(" stainless ", " stainless steel ")
    return max((name for name in MATERIALS if f" {_words(name)} " in words), key=len, default=None)
