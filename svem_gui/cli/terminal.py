"""What the command prints."""

import math
import sys
import time
from dataclasses import dataclass
from typing import Any, TextIO

from svem_gui.document.summary import fact_rows

_QUIET_SECONDS = 0.5
_ASCII = {"²": "2", "¹": "1", "∞": "inf", "▸": ">>", "±": "+-"}


@dataclass(frozen=True)
class Reply:
    data: dict[str, Any]
    text: str

    @classmethod
    def of(cls, facts: dict[str, Any], *lines: str, **data: Any) -> "Reply":
        """The facts as a table, then `lines`; JSON has `data` in place of those."""
        rows = fact_rows(facts)
        width = max((len(title) for title, _ in rows), default=0)
        table = [f"{title:<{width}}  {text}" for title, text in rows]
        return cls(facts | data, "\n".join([*table, *lines]))


def say(text: str, stream: TextIO) -> None:
    """Print without control characters from files, on a stream of any encoding."""
    plain = "".join(c if c.isprintable() or c == "\n" else "?" for c in text)
    encoding = stream.encoding or "utf-8"
    if not encoding.lower().startswith("utf"):
        plain = "".join(_ASCII.get(c, c) for c in plain)
    print(plain.encode(encoding, "replace").decode(encoding), file=stream, flush=True)


def json_safe(value: Any) -> Any:
    """JSON has no NaN and no infinity, so they become null."""
    if isinstance(value, dict):
        return {str(key): json_safe(item) for key, item in value.items()}
    if hasattr(value, "tolist"):
        return json_safe(value.tolist())
    if isinstance(value, list | tuple):
        return [json_safe(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value


class ProgressLine:
    """One line on a terminal, rewritten as long work goes on and wiped at the end."""

    def __enter__(self) -> "ProgressLine":
        self._due, self._width = time.monotonic() + _QUIET_SECONDS, 0
        return self

    def show(self, stage: str, fraction: float | None) -> None:
        if time.monotonic() >= self._due and sys.stderr.isatty():
            self._due = time.monotonic() + 0.1
            share = "" if fraction is None else f" {fraction:.0%}"
            self._write(f"{stage}{share} (Ctrl+C cancels)")

    def __exit__(self, *_: object) -> None:
        if self._width:
            self._write("")

    def _write(self, text: str) -> None:
        print(f"\r{text:<{self._width}}\r", end="", file=sys.stderr, flush=True)
        self._width = len(text)
