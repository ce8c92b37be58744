"""Values that are typed with their units, as in "3 mm" or "20 + 5 t degC"."""

import re
import threading
from collections.abc import Collection, Iterator
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

from svem_gui.errors import FormulaError
from svem_gui.expressions.formula import Formula, Step
from svem_gui.expressions.parser import parse

_LONGEST_UNIT = 60
# pint works out whatever arithmetic it is given, so it gets only names and small powers.
_UNIT = re.compile(r"(?:[^\W\d_]|[°%()*/ ]|(?<=delta)_|\^-?\d(?![\d^]|\s*\*\*))+")
_PLAIN = str.maketrans({"·": " ", "⋅": " ", "−": "-", "º": "°", "℃": "°C", "℉": "°F", "\xa0": " "})
_POWERS = str.maketrans("⁻¹²³⁴", "-1234")
_DEGREES = {"C": "degC", "F": "degF", "c": "degC", "k": "K"}
_LOADING = threading.Lock()


@dataclass(frozen=True)
class Quantity:
    """A kind of value: what to call it, its SI unit, and that unit as people write it."""

    noun: str
    unit: str
    symbol: str


TEMPERATURE = Quantity("a temperature", "K", "K")
LENGTH = Quantity("a length", "m", "m")
TIME = Quantity("a time", "s", "s")
POWER = Quantity("a power", "W", "W")
HEAT_FLUX = Quantity("a heat flux", "W/m^2", "W/m²")
TRANSFER = Quantity("a heat transfer coefficient", "W/(m^2 K)", "W/(m² K)")
CONDUCTIVITY = Quantity("a conductivity", "W/(m K)", "W/(m K)")
DENSITY = Quantity("a density", "kg/m^3", "kg/m³")
SPECIFIC_HEAT = Quantity("a specific heat", "J/(kg K)", "J/(kg K)")
NUMBER = Quantity("a plain number", "dimensionless", "")


@dataclass(frozen=True)
class Conversion:
    """The value in SI units is `factor` times the given one, plus `offset`."""

    factor: float = 1.0
    offset: float = 0.0

    def from_si(self, value: Any) -> Any:
        return value if self == Conversion() else (value - self.offset) / self.factor


@lru_cache(maxsize=1)
def _new_registry() -> Any:
    import pint

    return pint.UnitRegistry()


def is_loaded() -> bool:
    return _new_registry.cache_info().currsize > 0


def registry() -> Any:
    """pint's. It takes half a second to load, so only text with a unit asks for it."""
    with _LOADING:
        return _new_registry()


def _readings(unit: str, quantity: Quantity | None) -> Iterator[str]:
    """What was written; then what engineers mean by W/m2K and W/mK."""
    unit = re.sub("[⁻¹²³⁴]+", lambda match: f"^{match[0].translate(_POWERS)} ", unit)
    unit = re.sub(r"(?<=[^\W\d])(-?\d)", r"^\1 ", unit.translate(_PLAIN).replace("**", "^"))
    unit = re.sub(
        r"(?i)(?:°|\bdeg(?:rees?)?)\s*([CF])\b", lambda m: f" deg{m[1].upper()}", unit
    ).strip()
    if quantity in (TEMPERATURE, None) and unit in _DEGREES:
        yield _DEGREES[unit]
    yield unit
    top, slash, bottom = unit.partition("/")
    if slash:
        bottom = re.sub(
            r"\b(mm|cm|m|kg|g)K\b", r"\1 K", re.sub(r"(?<=\w)[-.](?=[^\W\d])", " ", bottom)
        )
        yield f"{top}/({re.sub(r'[/()]', ' ', bottom)})"


@lru_cache(maxsize=512)
def _conversion(unit: str, quantity: Quantity | None) -> Conversion | str | None:
    """Or else the dimension that it has instead; or None if it is no unit at all."""
    found = None
    for reading in _readings(unit, quantity) if len(unit) <= _LONGEST_UNIT else ():
        if not _UNIT.fullmatch(reading):
            continue
        units = registry()
        try:
            parsed = units.parse_units(reading)
            zero, one = (units.Quantity(value, parsed).to_base_units() for value in (0.0, 1.0))
        except Exception:  # pint's parser fails in many ways
            continue
        if quantity is None or one.check(units.parse_units(quantity.unit).dimensionality):
            # Rounding takes off what the subtraction of an offset has added.
            return Conversion(float(f"{one.magnitude - zero.magnitude:.12g}"), zero.magnitude)
        found = found or re.sub(r"[\[\]]", "", str(parsed.dimensionality)).replace(" ** ", "^")
    return found


def conversion(unit: str, quantity: Quantity) -> Conversion:
    found = Conversion() if unit == quantity.unit else _conversion(str(unit), quantity)
    if not isinstance(found, Conversion):
        raise FormulaError(f"{str(unit)[:40]!r} is not the unit of {quantity.noun}")
    return found


def parse_measured(
    text: str, quantity: Quantity | None, variables: Collection[str] = ()
) -> Formula:
    """A formula and the unit after it, if any, as a formula for the value in SI units.

    Without a `quantity`, any unit will do.
    """
    try:
        return parse(text, variables)
    except FormulaError as error:
        fault = error
    for cut in re.finditer(r"\s+|(?<=[\d.)])(?=[^\W\d]|[°º℃℉%\[])", text):
        unit = text[cut.end() :].strip().removeprefix("[").removesuffix("]")
        if len(unit) > _LONGEST_UNIT:
            continue
        try:
            value = parse(text[: cut.start()], variables)
        except FormulaError:
            continue
        found = _conversion(unit, quantity)
        if isinstance(found, Conversion):
            scale: list[Step] = [("number", found.factor), ("apply", "*")]
            return Formula(text, (*value.steps, *scale, ("number", found.offset), ("apply", "+")))
        if found is not None and quantity is not None:
            example = f", such as {quantity.symbol}" if quantity.symbol else ""
            fault = FormulaError(
                f"{unit} measures {found}, but this needs {quantity.noun}{example}"
            )
    raise fault


def si_number(text: str, quantity: Quantity | None = None) -> float:
    return float(parse_measured(text, quantity).evaluate())
