"""Write the reference page from the docstrings of the public names."""

import dataclasses
import inspect
import re
from functools import cached_property
from pathlib import Path
from typing import Any

import svem_gui as sv

PAGE = Path(__file__).resolve().parents[1] / "docs" / "reference.md"
INTRODUCTION = """# Reference

`scripts/docs` makes this page from the docstrings. The examples assume `import svem_gui as sv` and
`import numpy as np`. A mesh may be a `PolyMesh`, a pyvista dataset, a trimesh or a pair
`(points, faces)`."""


def call(name: str, function: Any) -> str:
    """The signature, without its annotations."""
    signature = inspect.signature(function)
    bare = [
        p.replace(annotation=p.empty) for p in signature.parameters.values() if p.name != "self"
    ]
    return f"{name}{inspect.Signature(bare)}"


def described(docstring: str) -> list[str]:
    blocks = []
    for paragraph in docstring.split("\n\n"):
        if paragraph.startswith("Args:"):
            entries = re.split(r"\n    (?=\S)", paragraph)[1:]
            rows = (" ".join(entry.split()).split(": ", 1) for entry in entries)
            table = (f"| `{name}` | {text} |" for name, text in rows)
            blocks.append("\n".join(["| parameter | meaning |", "|---|---|", *table]))
        else:
            blocks.append(
                f"```pycon\n{paragraph}\n```" if paragraph.startswith(">>>") else paragraph
            )
    return blocks


def members(kind: type) -> list[str]:
    stated = dataclasses.fields(kind) if dataclasses.is_dataclass(kind) else ()
    names = [field.name for field in stated] or list(getattr(kind, "__annotations__", ()))
    blocks = [f"Attributes: {', '.join(f'`{name}`' for name in names)}."] if names else []
    rows = []
    for name, member in inspect.getmembers(kind):
        is_property = isinstance(member, property | cached_property)
        if not name.startswith("_") and (is_property or inspect.isfunction(member)):
            text = " ".join((inspect.getdoc(member) or "").split())
            rows.append(f"| `{name if is_property else call(name, member)}` | {text} |")
    return blocks + (["\n".join(["| member | meaning |", "|---|---|", *rows])] if rows else [])


def page() -> str:
    public = {name: getattr(sv, name) for name in sv.__all__}
    blocks = [INTRODUCTION, "## Functions"]
    for name, function in public.items():
        if inspect.isfunction(function):
            blocks += [f"### {name}", f"`{call(name, function)}`"]
            blocks += described(inspect.getdoc(function) or "")
    blocks.append("## Classes")
    for name, kind in public.items():
        if inspect.isclass(kind):
            blocks += [f"### {name}", *described(inspect.getdoc(kind) or ""), *members(kind)]
    return "\n\n".join(blocks) + "\n"


if __name__ == "__main__":
    PAGE.write_text(page(), encoding="utf-8")
