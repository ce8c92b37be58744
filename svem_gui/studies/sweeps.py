"""One study for each of several values of a parameter."""

import inspect
import math
import re
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from svem_gui.errors import ProblemError, SvemError, listed
from svem_gui.expressions.measures.numerals import compound_value, leading_numeral
from svem_gui.expressions.measures.spelling import unit_readings
from svem_gui.expressions.parameters import require_parameter_name
from svem_gui.expressions.spreadsheets import Row, read_column
from svem_gui.expressions.units import Conversion, refuse_range
from svem_gui.mesh.foreign import MeshLike, as_mesh
from svem_gui.progress import notify, report
from svem_gui.studies.charts import plot_curves, show_plot
from svem_gui.studies.digits import rounded
from svem_gui.studies.eigen import Eigenmodes
from svem_gui.studies.results import ESTIMATED_ERROR, Solution
from svem_gui.studies.thermal.results import HeatSolution

MOST_VALUES = 1_000
_USUAL_COUNT = 6
_NUMBER = r"[-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?"
_UNIT = r"\s*(?P<unit>[^\d\s,.+-][^,]*)?"
_LIST = re.compile(rf"(?P<numbers>{_NUMBER}(?:(?:\s*,\s*|\s+){_NUMBER})*){_UNIT}")
_RANGE = re.compile(rf"({_NUMBER})\s*to\s*({_NUMBER})(?:\s*by\s*({_NUMBER}))?{_UNIT}")

Quantities = Sequence[str] | Mapping[str, Callable[[Any], float]]


@dataclass(frozen=True, eq=False)
class Sweep:
    """`columns` holds the parameter's values, and then each quantity at those values."""

    columns: dict[str, np.ndarray]
    # The estimated errors of the columns that have any, which decide the digits that are shown.
    _errors: Mapping[str, np.ndarray] | None = field(default=None, repr=False)

    def plot(self, axes: Any = None) -> Any:
        """Draw the quantities on these matplotlib `axes`, or show them in a new figure."""
        return show_plot(axes, plot_curves, self.columns)

    def __str__(self) -> str:
        errors = self._errors or {}
        cells = [
            [name, *map(rounded, values, errors.get(name, np.zeros(len(values))))]
            for name, values in self.columns.items()
        ]
        padded = [[cell.rjust(max(map(len, column))) for cell in column] for column in cells]
        return "\n".join("  ".join(line) for line in zip(*padded, strict=True))


def sweep(
    study: Callable[..., Any],
    mesh: MeshLike,
    parameter: str,
    values: Iterable[float | str],
    /,
    *,
    unit: str = "",
    quantities: Quantities | None = None,
    **arguments: Any,
) -> Sweep:
    """Run a study for each value of a parameter, and gather numbers from the results.

    Args:
        study: A function that takes `parameters`, such as `solve` or `heat_transfer`.
        mesh: The surface.
        parameter: The name that the formulas use.
        values: Its values. For `heat_transfer` they may be texts with units, such as "2 mm".
        unit: That of the values that have none, for `heat_transfer`.
        quantities: Names of columns, or a mapping from names to functions of a result. By default
            there are the extremes, the integral and the flows, or the eigenvalues.
        **arguments: The study's own.

    >>> plane = sv.generate("plane")
    >>> table = sv.sweep(sv.solve, plane, "b", [1, 2, 4], dirichlet="b x", quantities=["max"])
    >>> table.columns["max"].round(9)
    array([1., 2., 4.])
    """
    given = list(values) if isinstance(values, Iterable) and not isinstance(values, str) else []
    has_texts = any(isinstance(value, str) for value in given)
    numbers, unit = _in_one_unit(given, unit) if has_texts else (checked_values(given), unit)
    results = runs(study, mesh, parameter, numbers, unit, arguments)
    rows, errors = [], []
    for result in results:
        rows.append(_chosen(result, quantities))
        errors.append({} if isinstance(quantities, Mapping) else errors_of(result))
    return tabulated(parameter, numbers, unit, rows, errors)


def checked_values(values: Iterable[float | str]) -> np.ndarray:
    try:
        numbers = np.array(list(values), float)
    except (TypeError, ValueError):
        numbers = np.empty(0)
    if numbers.ndim != 1 or not 0 < len(numbers) <= MOST_VALUES or not np.isfinite(numbers).all():
        raise ProblemError(f"a sweep takes from 1 to {MOST_VALUES:,} finite numbers as values")
    return numbers


def _in_one_unit(values: Sequence[object], unit: str) -> tuple[np.ndarray, str]:
    rows = [Row(number, [value]) for number, value in enumerate(values, 1)]
    for row in rows:
        refuse_range(str(row.cells[0]))
    readings = unit_readings(unit) if unit else (None,)
    if not readings:
        raise ProblemError(f"{unit[:40]!r} is not a unit")
    try:
        column = read_column(rows, 0, readings[0])
    except ProblemError as error:
        raise ProblemError(str(error).replace("row ", "value ", 1)) from None
    return checked_values(column.numbers), column.unit


def runs(
    study: Callable[..., Any],
    mesh: MeshLike,
    parameter: str,
    values: np.ndarray,
    unit: str,
    arguments: Mapping[str, Any],
) -> Iterator[Any]:
    require_parameter_name(parameter)
    if not callable(study) or "parameters" not in inspect.signature(study).parameters:
        raise ProblemError("this study has no parameters to sweep")
    surface, given = as_mesh(mesh), dict(arguments.get("parameters") or {})
    for index, value in enumerate(values.tolist()):
        report(f"Sweeping {parameter}", index / len(values))
        swept = {parameter: f"{value!r} [{unit}]" if unit else value}
        # It keeps its place among the others, or comes first, because they may depend on it.
        parameters = given | swept if parameter in given else swept | given
        try:
            yield study(surface, **{**arguments, "parameters": parameters})
        except SvemError as error:
            raise ProblemError(
                f"at {parameter} = {value:g} {unit}".strip() + f": {error}"
            ) from error


def quantities_of(result: Any) -> dict[str, float]:
    """A result's usual numbers. Of a run in time, they are those at its end."""
    if isinstance(result, Eigenmodes):
        return _by_mode(result.eigenvalues)
    if not hasattr(result, "values"):
        raise ProblemError("the result of this study has no quantities to sweep")
    is_heat, finite = isinstance(result, HeatSolution), result.values[np.isfinite(result.values)]
    finite = np.array(result.extremes) if is_heat else finite
    kelvin = " (K)" if is_heat else ""
    found = {f"max{kelvin}": float(finite.max()), f"min{kelvin}": float(finite.min())}
    if is_heat:
        found |= {f"{title} (W)": watts for title, watts in result.powers.items()}
        found |= {f"node {name} (K)": value for name, value in result.nodes.items()}
        found |= {f"{title} (W)": watts for title, watts in result.links.items()}
        found |= _exchanged(result)
        if hasattr(result, "times"):
            found["peak (K)"] = result.highest_peak
            found |= {f"duty of {title}": share for title, share in result.duty.items()}
        for part, spread in result.by_part().items():
            found |= {f"{word} of {part} (K)": value for word, value in spread._asdict().items()}
        found[f"{ESTIMATED_ERROR} (K)"] = result.error_estimate
    elif isinstance(result, Solution):
        found["integral"] = result.integral
        found |= {f"flux out of {name}": flux for name, flux in result.boundary_fluxes.items()}
        found |= {ESTIMATED_ERROR: result.error_estimate} if has_estimate(result) else {}
    return found


def has_estimate(result: object) -> bool:
    """Whether its error has been estimated. Reading the attribute would set that work off."""
    return "error_estimate" in vars(result)


def errors_of(result: Any) -> dict[str, float]:
    """The estimated errors of those of `quantities_of` that have one."""
    if isinstance(result, HeatSolution):
        found = {}
        for name, value in quantities_of(result).items():
            if name.endswith(" (K)"):
                found[name] = result.error_estimate
            elif name.endswith(" (W)"):
                found[name] = abs(value) * result.relative_error
        return found | {f"{title} (W)": error for title, error in result.power_errors.items()}
    if not has_estimate(result):
        return {}
    if isinstance(result, Eigenmodes):
        return _by_mode(result.error_estimate)
    return dict.fromkeys(("max", "min", ESTIMATED_ERROR), result.error_estimate)


def _by_mode(values: np.ndarray) -> dict[str, float]:
    return {f"eigenvalue {i}": value for i, value in enumerate(values.tolist())}


def _exchanged(result: HeatSolution) -> dict[str, float]:
    """Each two parts once, in an order that is the same in every run."""
    found: dict[str, float] = {}
    done = set()
    for part, row in result.exchanges.items():
        done.add(part)
        found |= {f"radiation from {part} to {to} (W)": row[to] for to in row if to not in done}
    return found


def _chosen(result: Any, quantities: Quantities | None) -> dict[str, float]:
    if isinstance(quantities, Mapping):
        return {name: float(measure(result)) for name, measure in quantities.items()}
    found = quantities_of(result)
    names = [quantities] if isinstance(quantities, str) else quantities or found
    full = {re.sub(r" \([KW]\)$", "", name): name for name in found} | {n: n for n in found}
    for name in (name for name in names if name not in full):
        some = listed(list(map(repr, found)), 20)
        raise ProblemError(f"there is no quantity {name!r}; there are {some}")
    return {full[name]: found[full[name]] for name in names}


def tabulated(
    parameter: str,
    values: np.ndarray,
    unit: str,
    rows: list[dict[str, float]],
    errors: list[dict[str, float]],
) -> Sweep:
    columns, known = (
        {name: np.array([row.get(name, np.nan) for row in table]) for name in table[0]}
        for table in (rows, errors)
    )
    heading = f"{parameter} ({unit})" if unit else parameter
    if heading in columns:
        raise ProblemError(f"the parameter and a quantity are both called {heading!r}")
    if np.ptp(values) > 0 and all(np.ptp(column) == 0 for column in columns.values()):
        notify(f"No quantity changes with {parameter}. Does a formula use it?")
    return Sweep({heading: values} | columns, {n: e for n, e in known.items() if n in columns})


def difference_unit(unit: str, conversion: Conversion) -> tuple[str, Conversion]:
    """That of the difference between two temperatures in this unit, which has no offset."""
    return "K" if conversion.factor == 1 else unit, Conversion(conversion.factor)


def from_kelvin(table: Sweep, unit: str, conversion: Conversion) -> Sweep:
    """With the temperatures among the quantities in another unit."""
    first, *quantities = table.columns.items()
    columns, errors, known = dict([first]), {}, table._errors or {}
    for name, values in quantities:
        title, own = name, Conversion()
        if name.endswith(" (K)"):
            stem, scale = name.removesuffix(" (K)"), (unit, conversion)
            symbol, own = difference_unit(*scale) if stem == ESTIMATED_ERROR else scale
            title = f"{stem} ({symbol})"
        columns[title] = own.from_si(values)
        if name in known:
            errors[title] = known[name] / own.factor
    return Sweep(columns, errors)


def typed_values(text: str, like: object = "") -> tuple[np.ndarray, str]:
    """The numbers and the unit in "1, 2, 5 W" or "10 to 50 by 5"; the unit of `like` if none.

    Between semicolons, as in "1,5; 2,5 mm", each value is spelt as it may be anywhere else.
    """
    text, usual = text.strip(), _unit_after_number(like) if isinstance(like, str) else ""
    if ";" in text or _is_one_value(text):
        values = text.removesuffix(";").split(";")
        return _in_one_unit(values, _unit_after_number(values[-1]) or usual)
    if found := _RANGE.fullmatch(re.sub(r"(?<=\d),(?=\d{1,2}(?!\d))", ".", text)):
        numbers = _spaced(
            float(found[1]), float(found[2]), abs(float(found[3])) if found[3] else None
        )
    elif found := _LIST.fullmatch(text):
        numbers = [float(word) for word in re.findall(_NUMBER, found["numbers"])]
    if not found or re.search(r"\b(to|by)\b", found["unit"] or ""):
        refuse_range(text)
        raise ProblemError("type values as '1, 2, 5' or '10 to 50 by 5', with any unit last")
    return checked_values(numbers), (found["unit"] or usual).strip()


def _unit_after_number(text: str) -> str:
    numeral = leading_numeral(text)
    rest = numeral.rest.strip().removeprefix("[").removesuffix("]") if numeral else ""
    return rest if not rest.startswith(("*", "/", "^", "(")) and unit_readings(rest) else ""


def _is_one_value(text: str) -> bool:
    """Whether it is one number, as "1,5 mm" and "1 500 W" are, and "10,20 W" is not."""
    numeral, unit = leading_numeral(text), _unit_after_number(text)
    if numeral is None or not unit:
        return numeral is not None and ("/" in numeral.text or bool(compound_value(text)))
    pair = re.fullmatch(r"([-+]?\d+)([, ])([1-9]\d*)", numeral.text)
    if pair is None or numeral.other is not None:
        return True
    first, separator, second = pair.groups()
    is_list = second.endswith("0") if separator == "," else len(first) == 3
    if is_list:
        return False
    notify(f"{text} is read as one value. For two, write {first}, {second} {unit}.")
    return True


def _spaced(first: float, last: float, step: float | None) -> list[float]:
    if step is None:
        return np.linspace(first, last, _USUAL_COUNT).tolist()
    if not abs(last - first) < MOST_VALUES * step:
        return []
    count = 1 + math.floor(abs(last - first) / step + 1e-9)
    return [float(f"{first + math.copysign(i * step, last - first):.12g}") for i in range(count)]
