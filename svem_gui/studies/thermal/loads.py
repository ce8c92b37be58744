"""What heats and cools a model."""

from dataclasses import KW_ONLY, dataclass
from typing import ClassVar

from svem_gui.expressions import units
from svem_gui.expressions.units import Quantity
from svem_gui.problem.declarations import Place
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
            such as "x < 0.01" for boundary edges and the faces of solids; a `Region`, `Chain` or
            `Seam`; or None for every face.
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
        place: Faces, edges or points; or whole solids, through whose volume it is spread.
        value: The power that goes in. A formula may use t, and the temperature T; each spot then
            takes its share of the value at its own temperature.

    >>> sv.Power("chip", "40 W").value
    '40 W'
    """

    value: float | str

    title = "Power"
    values = (Value("value", "In total", units.POWER, "10 W", "tT"),)


@dataclass(frozen=True)
class HeatSource(Load):
    """Heat that is made in each unit of volume, of solids and of walls.

    Args:
        place: Whole solids, a deck's set of cells, the faces of walls, or a `Region` of space.
        value: The power for each unit of volume. A formula may use the temperature T.

    >>> sv.HeatSource("core", "1e5 W/m^3").place
    'core'
    """

    value: FieldLike

    title = "Heat source"
    values = (Value("value", "Per volume", units.HEAT_SOURCE, "100 kW/m³"),)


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
            A sheet that runs on through the joint stays whole, even if it is two parts.
        conductance: For each unit of that area.

    >>> sv.Contact(("lid", "wall"), "2000 W/(m^2 K)").place
    ('lid', 'wall')
    """

    conductance: FieldLike

    title = "Contact"
    values = (Value("conductance", "Conductance", units.TRANSFER, "2000 W/(m² K)", "xyz"),)


@dataclass(frozen=True)
class Thermostat:
    """A load that is switched by the mean temperature of a place, in a run in time.

    Give `on_below` and `off_above` for a heater, or `on_above` and `off_below` for a cooler.
    Between the two the load stays as it is, and it starts off unless it is due.

    Args:
        load: A `Power`, `HeatFlux`, `HeatSource`, `Convection` or `Radiation`.
        sensor: Faces, edges or points; None is every face.
        on_below: The temperature at which a heater goes on.
        off_above: The higher one at which it goes off.
        on_above: The temperature at which a cooler goes on.
        off_below: The lower one at which it goes off.

    >>> heater = sv.Thermostat(sv.Power(None, 900), sensor=None, on_below=330, off_above=335)
    >>> loads = [heater, sv.Convection(None, 10, 300)]
    >>> walls = {"thickness": "1 mm", "material": "steel"}
    >>> T = sv.heat_transfer(sv.generate("plane"), loads, initial=330, t_end="10 min", **walls)
    >>> float(T.peak.max().round(3))
    335.0
    """

    load: Load
    _: KW_ONLY
    sensor: Place | int
    on_below: float | str | None = None
    off_above: float | str | None = None
    on_above: float | str | None = None
    off_below: float | str | None = None


# For each kind of thermostat, the names of its lower and its higher temperature.
THERMOSTATS = {"heater": ("on_below", "off_above"), "cooler": ("off_below", "on_above")}
# The keys are part of the project file, and name the command's options.
LOADS: dict[str, type[Load]] = {
    "temperature": Temperature,
    "power": Power,
    "heat_flux": HeatFlux,
    "heat_source": HeatSource,
    "convection": Convection,
    "radiation": Radiation,
    "contact": Contact,
}


def can_be_switched(kind: type) -> bool:
    return kind in (Power, HeatFlux, HeatSource, Convection, Radiation)


def has_sides(kind: type[Load]) -> bool:
    return "sides" in kind.__dataclass_fields__
