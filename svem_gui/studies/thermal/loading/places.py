"""From the place of a load to faces, edges, points or a volume."""

from contextlib import suppress
from dataclasses import replace

import numpy as np

from svem_gui.errors import ProblemError
from svem_gui.mesh import topology
from svem_gui.mesh.opening import on_sides
from svem_gui.mesh.regions import cell_set_names, place_names
from svem_gui.problem.places import Region, Selection, Spot, every_face, select
from svem_gui.studies.thermal.construction import Construction
from svem_gui.studies.thermal.loading.ends import is_test_of_solids, on_solids
from svem_gui.studies.thermal.loading.spots import half_widths, spot_cover
from svem_gui.studies.thermal.loads import HeatSource, Load, Power


class Places:
    def __init__(self, model: Construction) -> None:
        self._model, self._solids = model, model.solids

    def whole_solids(self, key: object) -> tuple[np.ndarray, np.ndarray] | None:
        """Masks of the cells and of the walls, if the place names solids."""
        if self._solids is None or isinstance(key, Region):
            return None
        found = self._solids.volume_of(key, is_strict=True)
        return found if found and found[0].any() else None

    def volume(self, load: Load) -> tuple[np.ndarray, np.ndarray] | None:
        """The same, if the load acts in a volume."""
        if not isinstance(load, HeatSource):
            return self.whole_solids(load.place) if isinstance(load, Power) else None
        key, solids = None if isinstance(load.place, Region) else load.place, self._solids
        if solids is not None and (found := solids.volume_of(key, is_strict=False)):
            return found
        place = self.find(key, load.title)[0]
        if place.shares is None or not self._model.walls[place.shares > 0].all():
            raise ProblemError(
                f"a heat source needs a volume, and {place.name!r} is not whole solids or the "
                "faces of walls; use a heat flux or a power there"
            )
        return np.zeros(0, bool), place.shares > 0

    def find(self, key: object, title: str, is_held: bool = False) -> list[Selection]:
        """One; or two for a test that both the faces of solids and the edges of walls pass."""
        solids = self._solids
        if solids is not None and (nodes := solids.nodes_in(key)):
            return [nodes]
        if solids is None or not is_test_of_solids(self._model.closed, key):
            return [self._place(key, title, is_held)]
        faces, has_edges = on_solids(self._model.closed, str(key), solids.makeup.skin, is_held)
        if faces is None:
            return [self._place(key, title, is_held)]
        places = [faces]
        with suppress(ProblemError):
            places += [self._place(key, title, is_held)] if has_edges else []
        return places

    def _place(self, key: object, title: str, is_held: bool) -> Selection:
        """On a contact's line, a load acts on one side, and a held value on all."""
        if key is None:
            return every_face(self._model.closed)
        if isinstance(key, Spot):
            return self._spot(key, title, is_held)
        if key in cell_set_names(self._model.closed) and key not in place_names(
            self._model.closed, inside=False
        ):
            raise ProblemError(f"{title} needs faces, and {key!r} lies inside a solid")
        place = select(self._model.closed, key, whole_faces=is_held, timed=self._model.timed)
        if place.is_empty:
            raise ProblemError(
                f"{title} on {place.name!r} has nothing to act on: that place is empty"
            )
        if self._model.mesh is self._model.closed or place.edges is None:
            return place
        if is_held:
            return replace(place, edges=on_sides(self._model.closed, self._model.mesh, place.edges))
        corners = topology.corners_on(self._model.closed, place.edges)
        one_each = topology.edge_corners(self._model.closed, place.edges, corners)
        return replace(place, edges=topology.corner_edges(self._model.mesh, one_each))

    def _spot(self, spot: Spot, title: str, is_held: bool) -> Selection:
        model = self._model
        cover, distance = spot_cover(model.closed, spot, model.metres, model.outsides.facing)
        if distance > 4 * (half_widths(spot, model.metres).max() + model.outsides.half.max()):
            raise ProblemError(f"{title} lies on {spot}, but that point is {distance:.3g} from it")
        if not (shares := cover.shares).any():
            raise ProblemError(f"{title} has nothing to act on: {spot} covers no area")
        if is_held:
            return Selection(str(spot), 1.0 * (shares >= shares.max() / 2), exact_shares=shares)
        return Selection.of_cover(str(spot), cover)
