"""What a menu command is."""

from collections.abc import Callable
from dataclasses import dataclass

EXPORT, RECENT = "&File/&Export", "&File/Open &Recent"


@dataclass(frozen=True)
class Command:
    menu: str  # menus from the bar down, parted by /
    text: str
    run: Callable[[], object]
    keys: str = ""  # shortcuts, parted by spaces
    icon: str = ""  # one with an icon is on the tool bar too
    missing: Callable[[], str] = str  # why it cannot run now, if it cannot
    tip: str = ""
    starts_group: bool = False
    waits: bool = True  # whether long work must finish first
