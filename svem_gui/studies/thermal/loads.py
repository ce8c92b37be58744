"""What heats and cools a shell."""

from dataclasses import dataclass
from typing import ClassVar

from svem_gui.expressions import units
from svem_gui.expressions.units import Quantity
from svem_gui.problem.terms import Place
from svem_gui.vem.fields import FieldLike


@dataclass(frozen=True)
class Value:
    """One of a load's values: its attribute, and how the window offers it."""

    name: str
    title: str
    quantity: Quantity
    example: str
    varies: str = "xyztT"  # the variables that it may use


_AMBIENT = Value("ambient", "Ambient", units.TEMPERATURE, "20 °C", "xyzt")


@dataclass(frozen=True)
class Load:
    place: Place | int | tuple[str, str]

    title: ClassVar[str]
    values: ClassVar[tuple[Value, ...]]


@dataclass(frozen=True)
class Temperature(Load):
    """A temperature that is held on faces, on edges or at points.

    Args:
        place: As for every load: the name of a part, region, boundary, seam or point set; a test
            such as "x < 0.01" for boundary edges; a `Region`, `Chain` or `Seam`; or None for every
            face.
        value: As for every value: a field, whose formula may end in a unit. Without one it is in
            SI units and kelvin.

    >>> sv.Temperature("flange", "200 degC").place
    'flange'
    """

    value: FieldLike

    title = "Temperature"
    values = (Value("value", "Held at", units.TEMPERATURE, "100 °C", "xyzt"),)


@dataclass(frozen=True)
class Power(Load):
    """A total power, spread evenly over its place.

    Args:
        place: Faces, edges or points.
        value: The power that goes in. A formula may use t.

    >>> sv.Power("chip", "40 W").value
    '40 W'
    """

    value: float | str

    title = "Power"
    values = (Value("value", "In total", units.POWER, "10 W", "t"),)


@dataclass(frozen=True)
class HeatFlux(Load):
    """Heat that goes in through each unit of area. An edge's is its length times the thickness.

    Args:
        place: Faces or edges.
        value: The flux. A formula may use the temperature T.
        sides: 2 if it acts on both sides of the faces.

    >>> sv.HeatFlux(sv.Region("z > 40"), "3 kW/m^2").sides
    1
    """

    value: FieldLike
    sides: int = 1

    title = "Heat flux"
    values = (Value("value", "Flux in", units.HEAT_FLUX, "1 kW/m²"),)


@dataclass(frozen=True)
class Convection(Load):
    """A loss of h (T - ambient) through each unit of area.

    Args:
        place: Faces or edges.
        h: The heat transfer coefficient. A formula may use T.
        ambient: The temperature of the fluid.
        sides: 2 if the fluid is on both sides of the faces.

    >>> sv.Convection(None, 25, "20 degC", sides=2).h
    25
    """

    h: FieldLike
    ambient: FieldLike
    sides: int = 1

    title = "Convection"
    values = (Value("h", "h", units.TRANSFER, "10 W/(m² K)"), _AMBIENT)


@dataclass(frozen=True)
class Radiation(Load):
    """A loss of ε σ (T⁴ - ambient⁴) through each unit of area. Faces do not see each other.

    Args:
        place: Faces or edges.
        emissivity: From 0 to 1. A formula may use T.
        ambient: The temperature of the surroundings.
        sides: 2 if both sides of the faces see them.

    >>> sv.Radiation("lid", 0.8, 293).emissivity
    0.8
    """

    emissivity: FieldLike
    ambient: FieldLike
    sides: int = 1

    title = "Radiation"
    values = (Value("emissivity", "Emissivity", units.NUMBER, "0.8"), _AMBIENT)


@dataclass(frozen=True)
class Contact(Load):
    """A joint across which the temperature jumps, by the flux over the conductance.

    Its area is its length times the thickness of the thinnest sheet that ends there.

    Args:
        place: A seam, a weld or any inner line; or the names of two parts, for all that joins them.
        conductance: For each unit of that area.

    >>> sv.Contact(("lid", "wall"), "2000 W/(m^2 K)").place
    ('lid', 'wall')
    """

    conductance: FieldLike

    title = "Contact"
    values = (Value("conductance", "Conductance", units.TRANSFER, "2000 W/(m² K)", "xyz"),)


# The keys are part of the project file, and name the command's options.
LOADS: dict[str, type[Load]] = {
    "temperature": Temperature,
    "power": Power,
    "heat_flux": HeatFlux,
    "convection": Convection,
    "radiation": Radiation,
    "contact": Contact,
}


def has_sides(kind: type[Load]) -> bool:
    return "sides" in kind.__dataclass_fields__
