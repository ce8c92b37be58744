"""All the radiation between the surfaces of one model: the thermal band, and any suns."""

from __future__ import annotations

from collections.abc import Sequence
from functools import partial

import numpy as np

from svem_gui.mesh.curved.shape import shape_key
from svem_gui.mesh.edit import unused_name
from svem_gui.mesh.topology import connect
from svem_gui.problem.cache import current_cache
from svem_gui.problem.model import IrradiationChanges
from svem_gui.problem.terms.base import Term
from svem_gui.problem.wall_sides import WallSides
from svem_gui.progress import notify, report
from svem_gui.studies.thermal.construction import Construction
from svem_gui.studies.thermal.radiating.exchange import Emitter, Exchange
from svem_gui.studies.thermal.radiating.receivers import (
    CoatedSites,
    Coating,
    Receivers,
    source_shares,
)
from svem_gui.studies.thermal.radiating.suns import Beam, Sun
from svem_gui.vem.fields import Field
from svem_gui.vem.weighted_sites import picking

SURROUNDINGS = "surroundings"
_SEALED = 1e-5  # the share of a closed space's rays that may slip out between its triangles
_ROUNDING = 1e-9  # of the power that arrives on all patches


class Spectrum:
    """`free` is as for `Receivers`, and `heated` as for `source_shares`."""

    def __init__(
        self,
        model: Construction,
        sides: WallSides,
        free: np.ndarray,
        heated: Sequence[np.ndarray],
        emitting: Sequence[tuple[Coating, Field]],
        sunlit: Sequence[tuple[Coating, Beam]],
    ) -> None:
        mesh, sources = model.mesh, source_shares(model.mesh, heated)
        key = model.space.order, model.metres, free, sources, model.ray_density, *shape_key(mesh)
        build = partial(Receivers, sides, model.metres, free, sources, model.ray_density)
        if model.receivers is not None:
            key, build = (*key, model.receivers), partial(model.receivers.shared_with, sides)
        self._mesh, self.receivers = mesh, current_cache().get(mesh, "view factors", key, build)
        coated = partial(CoatedSites, sides=sides, receivers=self.receivers)
        emitters = [Emitter(coated(coating), ambient) for coating, ambient in emitting]
        self.exchange = Exchange(self.receivers, emitters) if emitters else None
        self.beams = {coating.place.name: beam for coating, beam in sunlit}
        groups: list[tuple[Beam, list[CoatedSites]]] = []
        for coating, beam in sunlit:
            if not any(beam.is_like(known) for known, _ in groups):
                groups.append((beam, []))
            next(group for known, group in groups if beam.is_like(known)).append(coated(coating))
        _report_partial_suns([group for _, group in groups])
        self._suns = [Sun(self.receivers, *group) for group in groups]
        self.terms: list[Term] = [term for sun in self._suns for term in sun.terms]
        self.terms += self.exchange.terms if self.exchange else []

    def irradiation(self, u: np.ndarray, time: float) -> np.ndarray | None:
        """(faces, 2), in W/m²."""
        if self.exchange is None:
            return None
        return self.receivers.by_face(self.exchange.state(u, time).irradiation, self._mesh.n_faces)

    def irradiation_changes(self, u: np.ndarray, time: float) -> IrradiationChanges | None:
        """The true irradiation is smooth, so its steps from patch to patch show its slope."""
        if self.exchange is None:
            return None
        state, blurs = self.exchange.state(u, time), self.receivers.exchange.blurs
        watts = state.absorbing * self.receivers.steps(state.irradiation)
        faces, count = self.receivers.faces, self._mesh.n_faces
        sums = (np.bincount(faces, own, count) for own in (watts, watts * blurs))
        return IrradiationChanges(*sums)

    def sunlight(self, time: float) -> np.ndarray | None:
        if not self._suns:
            return None
        arriving = np.sum([sun.arriving(time) for sun in self._suns], axis=0)
        return self.receivers.by_face(arriving, self._mesh.n_faces)

    def exchanges(self, u: np.ndarray, time: float) -> dict[str, dict[str, float]]:
        """The net watts from each part to each that it sees: Σ Aᵢ Fᵢⱼ (Jᵢ - Jⱼ) in radiosities."""
        if self.exchange is None:
            return {}
        state, areas, mesh = self.exchange.state(u, time), self.receivers.exchange, self._mesh
        radiosity = state.reflections.radiosity(state.emitted, state.irradiation)
        parts, count = mesh.part_ids[self.receivers.faces], len(mesh.parts)
        leaving, members = (picking(parts[:, None], w, count) for w in (radiosity[:, None], 1))
        gross = areas.between(leaving, members)
        lost = np.bincount(parts, areas.sky * (radiosity - state.surroundings), count)
        sees = np.maximum(gross, gross.T) > _ROUNDING * gross.sum()
        np.fill_diagonal(sees, False)
        names, net = [part.name for part in mesh.parts], gross - gross.T
        return {
            name: {names[b]: float(net[a, b]) for b in np.flatnonzero(sees[a])}
            | {unused_name(SURROUNDINGS, names): float(lost[a])}
            for a, name in enumerate(names)
        }

    def reaches_a_sink(self, u: np.ndarray, pieces: np.ndarray, has_sink: np.ndarray) -> np.ndarray:
        """For each piece, whether it `has_sink`, or radiates to the sky or to a piece that has."""
        if self.exchange is None:
            return has_sink
        areas, count = self.receivers.exchange, len(has_sink)
        report("Solving")
        emits = np.flatnonzero(self.exchange.state(u, 0.0).absorbing > 0)
        owners = pieces[self._mesh.faces.first_vertices[self.receivers.faces[emits]]]
        spaces = areas.enclosures
        is_open = np.bincount(spaces, areas.sky) > _SEALED * np.bincount(spaces, areas.areas)
        groups = connect(count + len(is_open), owners, count + spaces[emits])[1]
        return (np.bincount(groups, np.append(has_sink, is_open)) > 0)[groups[:count]]


def _report_partial_suns(groups: Sequence[Sequence[CoatedSites]]) -> None:
    """Two loads that were meant to share a sun may differ by a slip."""
    reached = [np.unique(np.concatenate([one.rows for one in group])) for group in groups]
    for group, rows in zip(groups[1:], reached[1:], strict=True):
        if not np.array_equal(rows, reached[0]):
            notify(
                f"{groups[0][0].place.name} and {group[0].place.name} differ in direction or "
                "irradiance, so they are two suns, and faces that have only one of them reflect "
                "all of the other. For one sun, give both the same direction and irradiance."
            )
