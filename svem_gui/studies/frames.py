"""The stored frames of a run in time."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from svem_gui.errors import SolverError
from svem_gui.mesh.polymesh import PolyMesh
from svem_gui.problem.discrete import require_count
from svem_gui.studies.results import Plottable, probed, with_arrays
from svem_gui.vem.curved_space import CurvedSpace
from svem_gui.vem.space import Space

MAX_STEPS = 10_000_000
MAX_FRAME_BYTES = 512 * 2**20


@dataclass(frozen=True, eq=False)
class Evolution(Plottable):
    """`series[name][i]` is that quantity at `times[i]`, with a value for each point."""

    mesh: PolyMesh
    times: np.ndarray
    series: Mapping[str, np.ndarray]
    # Above order 1: that order, and the degrees of freedom of each quantity at the end.
    _last: tuple[int, Mapping[str, np.ndarray]] | None = None

    @property
    def frames(self) -> np.ndarray:
        """The frames of u, or of the first species."""
        return next(iter(self.series.values()))

    @property
    def values(self) -> np.ndarray:
        """The last of `frames`."""
        return self.frames[-1]

    def to_mesh(self, frame: int = -1) -> PolyMesh:
        """The mesh with an array for each quantity, at this `frame`."""
        return with_arrays(self.mesh, {name: frames[frame] for name, frames in self.series.items()})

    def plot(self, scalars: str | None = None, *, frame: int = -1, **options: Any) -> Any:
        """Show a `frame` of u, or of the species named `scalars`; see `PolyMesh.plot`."""
        return self.to_mesh(frame).plot(scalars or next(iter(self.series)), **options)

    def _probed(self, faces: np.ndarray, points: np.ndarray) -> dict[str, np.ndarray]:
        if self._last is None:
            return {}
        return probed(CurvedSpace(self.mesh, self._last[0]), self._last[1], faces, points)

    def __repr__(self) -> str:
        names = ", ".join(self.series)
        return f"<Evolution of {names}: {len(self.times)} frames to t = {self.times[-1]:g}>"


def ended(run: Evolution, space: Space, dofs: Mapping[str, np.ndarray]) -> Evolution:
    """With its last state in full, so that `probe` has the accuracy of the order."""
    return replace(run, _last=(space.order, dofs)) if space.order > 1 else run


class BlowUpError(SolverError):
    """The run grew without bound. `partial` holds the frames before that."""

    def __init__(self, message: str, partial: Evolution) -> None:
        super().__init__(message)
        self.partial = partial

    def __reduce__(self) -> tuple[type, tuple[str, Evolution]]:
        return BlowUpError, (str(self), self.partial)


class Recorder:
    """Keeps evenly spaced frames, the first and the last among them, within a memory budget."""

    def __init__(
        self,
        mesh: PolyMesh,
        names: list[str],
        steps: int,
        max_frames: int,
        on_frame: Callable[[Evolution], None] | None,
    ) -> None:
        affordable = max(2, MAX_FRAME_BYTES // (8 * mesh.n_points * len(names)))
        count = min(steps + 1, require_count("max_frames", max_frames, 2, MAX_STEPS), affordable)
        self._due = np.linspace(0, steps, count).round().astype(int)
        self._mesh, self._on_frame, self._stored = mesh, on_frame, 0
        self._times = np.empty(count)
        self._series = {name: np.empty((count, mesh.n_points)) for name in names}

    def wants(self, step: int) -> bool:
        return step == self._due[self._stored]

    def record(self, time: float, values: list[np.ndarray]) -> None:
        self._times[self._stored] = time
        for frames, frame in zip(self._series.values(), values, strict=True):
            frames[self._stored] = frame
        self._stored += 1
        if self._on_frame is not None:
            self._on_frame(self.result())

    def result(self) -> Evolution:
        series = {name: frames[: self._stored] for name, frames in self._series.items()}
        return Evolution(self._mesh, self._times[: self._stored], series)

    def blow_up(self, what: str, time: float, advice: str) -> BlowUpError:
        message = (
            f"{what} blew up at t = {time:g}: {advice}. The {self._stored} frames so far are kept"
        )
        return BlowUpError(message, self.result())
