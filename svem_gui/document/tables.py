"""A result's numbers as tables, for the window, the command, CSV files and reports."""

import csv
import math
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from svem_gui.document.heat_report import error_of, power_error, watts
from svem_gui.document.summary import as_text
from svem_gui.expressions.units import Conversion
from svem_gui.formats.atomic import replacing
from svem_gui.formats.tables import as_cell
from svem_gui.studies.digits import Uncertain


@dataclass(frozen=True)
class Table:
    title: str
    header: list[str]
    rows: list[list[Any]]  # text and numbers

    def cells(self) -> list[list[str]]:
        return [[as_text(value) for value in row] for row in self.rows]

    def __str__(self) -> str:
        lines = [self.header, *self.cells()]
        widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
        text = ("  ".join(c.ljust(w) for c, w in zip(line, widths, strict=True)) for line in lines)
        return "\n".join([self.title, *(line.rstrip() for line in text)])


def heat_tables(facts: dict[str, Any], unit: str, conversion: Conversion) -> list[Table]:
    def degrees(kelvin: float) -> float:
        return Uncertain(conversion.from_si(kelvin), error_of(facts, conversion))

    spreads = [[name, *map(degrees, s.values())] for name, s in facts["parts"].items()]
    flows = [
        [seam, part, _flow(value, facts)]
        for seam, parts in facts["seams"].items()
        for part, value in parts.items()
    ]
    nodes = [[name, degrees(kelvin)] for name, kelvin in facts.get("nodes", {}).items()]
    links = [[title, _flow(value, facts, title)] for title, value in facts.get("links", {}).items()]
    # Of a board's hundreds of contacts, the few that carry its heat come first.
    joints = sorted(facts.get("contacts", {}).items(), key=lambda joint: -abs(joint[1]["watts"]))
    contacts = [
        [*j["parts"], 1e6 * j["area"], _flow(j["watts"], facts, title)] for title, j in joints
    ]
    energies = facts.get("energies", {})
    energies = energies and energies | {"Sum": sum(energies.values())}
    joules = [[title, _flow(value, facts, among="energies")] for title, value in energies.items()]
    switched = [
        [title, 100 * found["duty"], found["switchings"]]
        for title, found in facts.get("thermostats", {}).items()
    ]
    solids, masses = facts.get("solids", []), facts.get("masses", {})
    amounts = [
        [name, "solid" if name in solids else "wall", 1e6 * volume, masses.get(name, "")]
        for name, volume in (facts["volumes"].items() if solids else ())
    ]
    extremes = [f"{word} ({unit})" for word in ("Minimum", "Mean", "Maximum")]
    tables = [
        Table("Temperature by part", ["Part", *extremes], spreads),
        Table(
            "Heat exchanged by radiation",
            ["Radiation from", "To", "Heat (W)"],
            _radiated_flows(facts),
        ),
        _balance(facts),
        Table("Nodes", ["Node", f"Temperature ({unit})"], nodes),
        Table("Heat through contacts", ["Contact from", "To", "Area (mm²)", "Heat (W)"], contacts),
        Table("Heat along links, and into nodes", ["Path", "Heat (W)"], links),
        Table("Energy over the run", ["Load", "Heat in (J)"], joules),
        Table("Thermostats", ["Load", "Duty (%)", "Switchings"], switched),
        Table("Heat through seams", ["Seam", "Into part", "Heat (W)"], flows),
        Table("Volume and mass", ["Part", "Kind", "Volume (cm³)", "Mass (kg)"], amounts),
    ]
    return [table for table in tables if table.rows]


def _flow(value: float, facts: dict[str, Any], title: str = "", among: str = "powers") -> float:
    """One that has no estimate of its own is taken to be as good as the result as a whole."""
    usual = abs(value) * facts.get("relative_error", math.nan)
    return Uncertain(watts(value, facts, among), facts.get("power_errors", {}).get(title, usual))


def _balance(facts: dict[str, Any]) -> Table:
    rows: list[list[Any]] = []
    for title, value in facts["powers"].items():
        error = power_error(facts, title)
        rows.append([title, Uncertain(watts(value, facts), error), Uncertain(error, error)])
    rows.append(["Sum", watts(facts["balance"], facts), ""])
    width = 3 if "power_errors" in facts else 2
    header = ["Load", "Heat in (W)", "± (W)"]
    return Table("Heat balance", header[:width], [row[:width] for row in rows])


def _radiated_flows(facts: dict[str, Any]) -> list[list[Any]]:
    """Each two parts once, from the one that loses heat, and the largest flows first."""
    exchanges = facts.get("exchanges", {})
    flows = [
        [*((part, other) if value > 0 else (other, part)), _flow(abs(value), facts)]
        for part, row in exchanges.items()
        for other, value in row.items()
        if watts(value, facts) and (value > 0 or other not in exchanges)
    ]
    return sorted(flows, key=lambda flow: -flow[2])


def write_tables(path: Path, tables: list[Table]) -> None:
    """One after another, in a CSV file."""
    with replacing(path) as scratch, scratch.open("w", newline="", encoding="utf-8-sig") as file:
        writer = csv.writer(file, lineterminator="\n")
        for table in tables:
            for row in ([table.title], table.header, *table.rows, []):
                writer.writerow(as_cell(cell) if isinstance(cell, str) else cell for cell in row)
