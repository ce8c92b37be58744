"""The errors and warnings that speak to the user."""

from collections.abc import Sequence


class SvemError(Exception):
    """Base of every error about the user's input. Its message is one line that names the cause."""


class MeshError(SvemError, ValueError):
    """A mesh is malformed, or cannot be edited as asked."""


class FileError(SvemError):
    """A file cannot be read or written."""


class PasteError(SvemError):
    """Parts cannot be pasted or snapped as asked."""


class ProblemError(SvemError, ValueError):
    """The coefficients, conditions or options of a problem make no sense."""


class SolverError(SvemError):
    """A system is singular, or its solution did not converge."""


class OutOfMemory(SolverError, MemoryError):
    """A solver could not get the memory that it needs."""


class FormulaError(SvemError, ValueError):
    """A formula cannot be parsed; `position` is the offset of the fault in `text`."""

    def __init__(self, reason: str, text: str = "", position: int = 0) -> None:
        self.reason, self.text, self.position = reason, text, position
        before, after = text[max(0, position - 30) : position], text[position : position + 30]
        excerpt = " ".join(f"{before}▸{after}".split())
        super().__init__(f"{reason} at character {position + 1}: {excerpt}" if text else reason)

    def within(self, role: str) -> "FormulaError":
        """The same fault, saying which value the formula was given for."""
        return FormulaError(f"in the {role}, {self.reason}", self.text, self.position)


class SvemWarning(UserWarning):
    """The work was done, but the user should know something about it."""


class Cancelled(BaseException):
    """The user stopped the work. Like KeyboardInterrupt, `except Exception` lets it pass."""


def listed(names: Sequence[str], most: int) -> str:
    """The first few names, for a message."""
    return ", ".join(names[:most]) + (" and others" if len(names) > most else "")
