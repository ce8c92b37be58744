"""The numbers of a heat transfer result: as plain data, and in the units that the user chose."""

from typing import Any

import numpy as np

from svem_gui.expressions.units import Conversion
from svem_gui.mesh.geometry import place_text
from svem_gui.studies.digits import error_text, rounded, with_error
from svem_gui.studies.results import ESTIMATED_ERROR
from svem_gui.studies.sweeps import difference_unit
from svem_gui.studies.thermal.arrays import IRRADIATION, SUNLIGHT, SURFACES
from svem_gui.studies.thermal.results import HEAT_FLUX, PEAK, TEMPERATURE, HeatSolution

# For each field, the units that it can be shown in. The first is the usual one.
UNITS = {
    TEMPERATURE: {
        "°C": Conversion(1, 273.15),
        "K": Conversion(),
        "°F": Conversion(5 / 9, 459.67 * 5 / 9),
    },
    HEAT_FLUX: {
        "W/m²": Conversion(),
        "kW/m²": Conversion(1e3),
        "W/cm²": Conversion(1e4),
        "W/mm²": Conversion(1e6),
    },
}
TEMPERATURES = (TEMPERATURE, PEAK, *SURFACES.values())
UNITS |= dict.fromkeys(TEMPERATURES, UNITS[TEMPERATURE])
UNITS |= dict.fromkeys((IRRADIATION, SUNLIGHT), UNITS[HEAT_FLUX])


def unit_of(field: str, chosen: tuple[str, ...]) -> tuple[str, Conversion]:
    """The one of the `chosen` units that suits this field, or else its usual one."""
    if field == ESTIMATED_ERROR:
        return difference_unit(*unit_of(TEMPERATURE, chosen))
    offered = UNITS.get(field, {"": Conversion()})
    return next((u for u in offered.items() if u[0] in chosen), next(iter(offered.items())))


def heat_facts(result: HeatSolution) -> dict[str, Any]:
    """In kelvin, watts, joules and metres."""
    facts = {
        "min": result.extremes[0],
        "max": result.extremes[1],
        "hottest_point": result.hottest_point.tolist(),
        "parts": {name: spread._asdict() for name, spread in result.by_part().items()},
        "volumes": result.volumes,
        "masses": result.masses,
        "powers": dict(result.powers),
        "balance": result.balance,
        "seams": result.seam_flows,
        "contacts": {
            title: {"parts": list(flow.parts), "area": float(flow.area), "watts": float(flow.watts)}
            for title, flow in result.contacts.items()
        },
        "links": dict(result.links),
        "nodes": dict(result.nodes),
        "unknowns": result.n_unknowns,
        "order": result.order,
    }
    if np.isfinite([result.error_estimate, result.relative_error]).all():
        facts |= {"error_estimate": result.error_estimate, "relative_error": result.relative_error}
        facts["power_errors"] = dict(result.power_errors)
    if result.history:
        facts["rounds"] = len(result.history)
    if result.exchanges:
        facts["exchanges"] = {
            part: {other: float(value) for other, value in row.items() if value}
            for part, row in result.exchanges.items()
        }
    if result.inside is not None:
        facts |= {"solids": list(result.inside.parts), "cells": len(result.inside.cells)}
    if hasattr(result, "times"):
        facts |= {"t_end": float(result.times[-1]), "frames": len(result.times)}
        facts |= {"peak": result.highest_peak, "energies": dict(result.energies)}
        facts["thermostats"] = {
            title: {"duty": duty, "switchings": len(result.switchings[title])}
            for title, duty in result.duty.items()
        }
    return facts


def watts(value: float, facts: dict[str, Any], among: str = "powers") -> float:
    """Without the solver's noise, which is nothing beside the largest load."""
    largest = max(map(abs, facts[among].values()), default=0)
    return 0.0 if abs(value) <= 1e-7 * largest else value


def error_of(facts: dict[str, Any], conversion: Conversion) -> float:
    """That of any temperature, in the unit of the conversion; NaN if it is not known."""
    return facts.get("error_estimate", np.nan) / conversion.factor


def power_error(facts: dict[str, Any], title: str) -> float:
    """That of a load's watts; NaN if it is not known."""
    return watts(facts.get("power_errors", {}).get(title, np.nan), facts)


def accuracy_rows(
    facts: dict[str, Any], unit: str, conversion: Conversion
) -> list[tuple[str, str]]:
    """How good the result is, and what it took. Older results do not know their error."""
    if "error_estimate" not in facts:
        return []
    error, share = error_of(facts, conversion), 100 * facts["relative_error"]
    size = f"{error_text(error)} {difference_unit(unit, conversion)[0]}"
    return [
        ("Estimated error", f"{size}, at worst {error_text(share)} %"),
        ("Solved with", f"order {facts['order']}, {facts['vertices']:,} vertices"),
    ]


def heat_rows(facts: dict[str, Any], unit: str, conversion: Conversion) -> list[tuple[str, str]]:
    """The headlines; of a run in time, those at its end. The loads and their sum come last."""

    def degrees(kelvin: float) -> str:
        return f"{rounded(conversion.from_si(kelvin), error_of(facts, conversion))} {unit}"

    def signed(title: str, value: float) -> str:
        value, error = watts(value, facts), power_error(facts, title)
        text = with_error(value, error) if error > 0 else f"{value:.5g}"
        return f"{'' if text.startswith('-') else '+'}{text} W"

    place = np.array(facts["hottest_point"])
    place = place.round(3 - int(np.floor(np.log10(np.abs(place).max() or 1))))
    rows = [
        ("Coldest", degrees(facts["min"])),
        ("Hottest", degrees(facts["max"])),
        ("Hottest point", place_text(place)),
    ]
    rows += [(f"Node {name}", degrees(kelvin)) for name, kelvin in facts.get("nodes", {}).items()]
    if "solids" in facts and facts["masses"].keys() == facts["volumes"].keys():
        rows.append(("Mass", f"{sum(facts['masses'].values()):.4g} kg"))
    rows += [(title, signed(title, value)) for title, value in facts["powers"].items()]
    rows.append(("Balance", f"{watts(facts['balance'], facts):.2g} W"))
    accuracy = accuracy_rows(facts, unit, conversion)
    if "t_end" not in facts:
        return [*accuracy, *rows]
    run = [("Peak in the run", degrees(facts["peak"]))] if "peak" in facts else []
    run += [
        (f"Duty of {title}", f"{100 * found['duty']:.4g} %")
        for title, found in facts.get("thermostats", {}).items()
    ]
    return [*accuracy, *run, ("At the end", f"t = {facts['t_end']:g} s"), *rows]
