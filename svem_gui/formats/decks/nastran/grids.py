"""Grid points, through any chain of coordinate systems."""

import numpy as np

from svem_gui.errors import FileError
from svem_gui.formats.decks.frames import Frame, from_cylindrical, from_spherical
from svem_gui.formats.decks.model import Numbering, members_by
from svem_gui.formats.decks.nastran.cards import Cards

SYSTEMS = tuple(f"CORD{way}{kind}" for way in "12" for kind in "RCS")
_DEEPEST = 200


class Grids:
    def __init__(self, cards: Cards) -> None:
        self._cards, own = cards, cards.named("GRID")
        self.numbering = Numbering(cards.integers(own, 0)[:, 0])
        default = cards.field(cards.named("GRDSET"), 1).integers()
        self._system = cards.field(own, 1).integers(int(default[-1]) if len(default) else 0)
        self._local = cards.floats(own, 2, 3, 4)
        self._frames: dict[int, Frame] = {}
        self._definitions: dict[int, tuple[str, int, int]] = {}  # name, card, first field
        for name in SYSTEMS:
            found = cards.named(name)
            for first in (0, 4) if "1" in name else (0,):
                numbers = cards.field(found, first).integers().tolist()
                self._definitions |= {
                    n: (name, c, first) for n, c in zip(numbers, found, strict=True)
                }

    def points(self) -> np.ndarray:
        points = np.empty_like(self._local)
        for system, members in members_by(self._system).items():
            points[members] = self._to_basic(system, self._local[members], ())
        return points

    def _to_basic(self, system: int, local: np.ndarray, chain: tuple[int, ...]) -> np.ndarray:
        if system <= 0:
            return local
        if system not in self._definitions:
            raise FileError(
                f"coordinate system {system} is used, but no CORD1R, CORD1C, CORD1S, CORD2R, "
                "CORD2C or CORD2S card defines it; other kinds are not supported"
            )
        if system in chain or len(chain) > _DEEPEST:
            raise FileError(f"coordinate system {system} is defined in a circle, by way of itself")
        name, card, first = self._definitions[system]
        if system not in self._frames:
            corners = self._corners(name, np.array([card]), first, (*chain, system))
            try:
                self._frames[system] = Frame.with_z(*corners)
            except FileError as error:
                raise self._cards.lines.error(self._cards.row(card), str(error)) from None
        if name.endswith("C"):
            local = from_cylindrical(local)
        elif name.endswith("S"):
            local = from_spherical(local[..., 0], local[..., 2], 90 - local[..., 1])
        return self._frames[system].to_global(local)

    def _corners(
        self, name: str, card: np.ndarray, first: int, chain: tuple[int, ...]
    ) -> np.ndarray:
        """The origin, a point on the z axis and one in the xz plane, in the basic system."""
        if "2" in name:
            parent = int(self._cards.field(card, 1).integers()[0])
            return self._to_basic(
                parent, self._cards.floats(card, *range(2, 11)).reshape(3, 3), chain
            )
        grids = self.numbering.find(self._cards.integers(card, *range(first + 1, first + 4))[0])
        if grids.min() < 0:
            fault = f"{name} {chain[-1]} uses a grid point that the file does not define"
            raise self._cards.lines.error(self._cards.row(card[0]), fault)
        return np.array([self._to_basic(self._system[g], self._local[g], chain) for g in grids])
