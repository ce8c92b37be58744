"""The plotter as the workbench uses it: a camera, screen coordinates and pixels."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from copy import copy
from typing import Any

import numpy as np
from PySide6.QtGui import QImage
from pyvista import array_from_vtkmatrix
from vtkmodules.util.numpy_support import vtk_to_numpy
from vtkmodules.vtkCommonCore import vtkUnsignedCharArray
from vtkmodules.vtkCommonDataModel import vtkPlane, vtkPlaneCollection
from vtkmodules.vtkRenderingCore import vtkMapper, vtkRenderer

from svem_gui.mesh.geometry import norm, unit

# name: (where the camera looks from, which way is up)
STANDARD_VIEWS = {
    "Isometric": ((1, -1, 0.8), (0, 0, 1)),
    "Front": ((0, -1, 0), (0, 0, 1)),
    "Back": ((0, 1, 0), (0, 0, 1)),
    "Left": ((-1, 0, 0), (0, 0, 1)),
    "Right": ((1, 0, 0), (0, 0, 1)),
    "Top": ((0, 0, 1), (0, 1, 0)),
    "Bottom": ((0, 0, -1), (0, 1, 0)),
}


class Viewport:
    """Screen positions are Qt's: logical pixels from the top left."""

    def __init__(self, plotter: Any) -> None:
        self.widget = plotter
        self.renderer = plotter.renderer
        self.actors: list[Any] = []
        self.plane: tuple[np.ndarray, np.ndarray] | None = None  # a point, and towards what is kept
        self.planes = vtkPlaneCollection()
        self._twin: Viewport | None = None
        self._whole: tuple[float, ...] | None = None  # the renderer's area, while it is split
        self._coincidence = vtkMapper.GetResolveCoincidentTopology()
        vtkMapper.SetResolveCoincidentTopologyToPolygonOffset()

    @property
    def _camera(self) -> Any:
        return self.renderer.GetActiveCamera()

    @property
    def is_dark(self) -> bool:
        return sum(self.renderer.GetBackground()) < 1.5

    def redraw(self) -> None:
        """Ask for one drawing, however often this is called before it."""
        if self._whole is None:
            self.renderer.ResetCameraClippingRange()
        else:
            both = np.array([v.renderer.ComputeVisiblePropBounds() for v in (self, self.twin)])
            box = np.column_stack([both[:, ::2].min(axis=0), both[:, 1::2].max(axis=0)])
            self.renderer.ResetCameraClippingRange(box.ravel())
        self.widget.Render()

    @property
    def twin(self) -> "Viewport":
        """The right half of a split view. It shares the camera and the clipping plane."""
        if self._twin is None:
            self._twin = copy(self)
            self._twin.renderer, self._twin.actors, self._twin._whole = vtkRenderer(), [], None
            for light in self.renderer.GetLights():
                self._twin.renderer.AddLight(light)
        return self._twin

    @property
    def is_split(self) -> bool:
        return self._whole is not None

    @property
    def right(self) -> float:
        return self.renderer.GetViewport()[2] * self.widget.width()

    def split(self, is_split: bool) -> None:
        window = self.widget.render_window
        if is_split and self._whole is None:
            left, bottom, right, top = self._whole = self.renderer.GetViewport()
            self.renderer.SetViewport(left, bottom, (left + right) / 2, top)
            self.twin.renderer.SetViewport((left + right) / 2, bottom, right, top)
            self.twin.renderer.SetActiveCamera(self._camera)
            window.AddRenderer(self.twin.renderer)
        elif not is_split and self._whole is not None:
            self.renderer.SetViewport(self._whole)
            window.RemoveRenderer(self.twin.renderer)
            self._whole = None
        self.match_background()

    def match_background(self) -> None:
        if self._twin is not None:
            for name in ("Background", "Background2", "GradientBackground"):
                getattr(self._twin.renderer, f"Set{name}")(getattr(self.renderer, f"Get{name}")())

    def clip(self, plane: tuple[np.ndarray, np.ndarray] | None) -> None:
        self.plane = plane
        self.planes.RemoveAllItems()
        if plane is not None:
            cut = vtkPlane()
            cut.SetOrigin(plane[0])
            cut.SetNormal(plane[1])
            self.planes.AddItem(cut)
        for actor in self.actors + (self._twin.actors if self._twin else []):
            actor.GetMapper().Modified()
        self.redraw()

    def keeps(self, points: np.ndarray) -> np.ndarray:
        """Whether each point is on the side of the clipping plane that is drawn."""
        if self.plane is None:
            return np.ones(points.shape[:-1], bool)
        return (points - self.plane[0]) @ self.plane[1] >= 0

    def shows(self, points: np.ndarray) -> bool:
        """Whether all these points are within the frame."""
        centre, half, _ = self._frame()
        return bool((np.abs(self.project(points) - centre) <= np.abs(half)).all())

    def set_parallel(self, is_parallel: bool) -> None:
        saved = self.saved_camera()
        self._camera.SetParallelProjection(is_parallel)
        self.restore_camera(saved)

    @contextmanager
    def on_paper(self) -> Iterator[None]:
        """With a white background and nothing clipped. The camera is put back afterwards."""
        renderer, camera, plane = self.renderer, self.saved_camera(), self.plane
        backgrounds = renderer.GetBackground(), renderer.GetBackground2()
        renderer.SetBackground(1, 1, 1)
        renderer.SetBackground2(1, 1, 1)
        self.clip(None)
        try:
            yield
        finally:
            renderer.SetBackground(backgrounds[0])
            renderer.SetBackground2(backgrounds[1])
            self.match_background()
            self.clip(plane)
            self.restore_camera(camera)

    def _frame(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The renderer's centre and signed half size on the screen, and the camera's matrix."""
        left, bottom, right, top = self.renderer.GetViewport()
        size = np.array([self.widget.width(), self.widget.height()])
        centre = size * [(left + right) / 2, 1 - (bottom + top) / 2]
        half = size * [(right - left) / 2, (bottom - top) / 2]
        matrix = self._camera.GetCompositeProjectionTransformMatrix(abs(half[0] / half[1]), -1, 1)
        return centre, half, array_from_vtkmatrix(matrix)

    def project(self, points: np.ndarray) -> np.ndarray:
        """The screen position of each point; NaN for one behind the camera."""
        centre, half, matrix = self._frame()
        seen = points @ matrix[:, :3].T + matrix[:, 3]
        return centre + half * seen[..., :2] / np.where(seen[..., 3:] > 0, seen[..., 3:], np.nan)

    def ray(self, position: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The origin and unit direction of the line of sight through a screen position."""
        centre, half, _ = self._frame()
        camera = self._camera
        eye, ahead = np.array(camera.GetPosition()), np.array(camera.GetDirectionOfProjection())
        right = unit(np.cross(ahead, camera.GetViewUp()))
        across, down = (position - centre) / abs(half[1])
        aside = across * right - down * np.cross(right, ahead)
        if camera.GetParallelProjection():
            # Parallel projection also draws what lies behind the eye.
            nearest = min(camera.GetClippingRange()[0], 0)
            return eye + nearest * ahead + camera.GetParallelScale() * aside, ahead
        return eye, unit(ahead + self._half_height * aside)

    def pixel_size(self, point: np.ndarray) -> float:
        """The length that one pixel covers at this point."""
        origin, direction = self.ray(self.project(point) + np.array([1, 0]))
        return float(norm(np.cross(point - origin, direction)))

    @property
    def direction(self) -> np.ndarray:
        return np.array(self._camera.GetDirectionOfProjection())

    @property
    def _half_height(self) -> float:
        """Of the view, at a distance of one."""
        return float(np.tan(np.radians(self._camera.GetViewAngle() / 2)))

    def look_from(self, name: str) -> None:
        side, up = STANDARD_VIEWS[name]
        self.look_along(-unit(np.array(side, float)), up)

    def look_along(self, direction: np.ndarray, up: tuple[float, ...] | None = None) -> None:
        eye, focus, _ = np.reshape(self.saved_camera(), (3, 3))
        up = up or ((0, 1, 0) if abs(direction[2]) > 0.95 else (0, 0, 1))
        self.restore_camera((*(focus - direction * norm(eye - focus)), *focus, *up))

    def fit(self, centre: np.ndarray, radius: float, aspect: float | None = None) -> None:
        """Bring this ball into view, with room for the prompt and the colour bar."""
        _, half, _ = self._frame()
        radius = 1.12 * (radius or 1) * max(1, 1.15 / (aspect or abs(half[0] / half[1])))
        distance = radius / np.sin(np.radians(self._camera.GetViewAngle() / 2))
        position = centre - distance * self.direction
        self.restore_camera((*position, *centre, *self._camera.GetViewUp()))

    def saved_camera(self) -> tuple[float, ...]:
        """Position, focus and up. In parallel projection, the distance stands for the zoom."""
        camera, eye = self._camera, np.array(self._camera.GetPosition())
        if camera.GetParallelProjection():
            eye = (
                camera.GetFocalPoint()
                - self.direction * camera.GetParallelScale() / self._half_height
            )
        return (*eye.tolist(), *camera.GetFocalPoint(), *camera.GetViewUp())

    def restore_camera(self, saved: tuple[float, ...]) -> None:
        self._camera.SetViewUp(0.36, 0.48, 0.8)  # never along a standard view, on the way there
        self._camera.SetPosition(saved[:3])
        self._camera.SetFocalPoint(saved[3:6])
        self._camera.SetViewUp(saved[6:9])
        self._camera.OrthogonalizeViewUp()
        self._camera.SetParallelScale(self._camera.GetDistance() * self._half_height)
        self.renderer.camera_set = True
        self.redraw()

    def capture(self, width: int, height: int, only: Sequence[Any] | None = None) -> QImage:
        """The scene, or `only` some of our actors, drawn at this size in device pixels."""
        window = self.widget.render_window
        self.widget.grabFramebuffer()
        size, pixels = tuple(window.GetSize()), vtkUnsignedCharArray()
        widths = [(p, p.GetLineWidth()) for p in (actor.GetProperty() for actor in self.actors)]
        left_out = [a for a in self.actors if a.GetVisibility() and only and a not in only]
        try:
            for actor in left_out:
                actor.VisibilityOff()
            for look, line in widths:
                look.SetLineWidth(line * max(1, height / size[1]))
            window.SetSize(width, height)
            window.Render()
            window.GetPixelData(0, 0, width - 1, height - 1, 1, pixels, 0)
        finally:
            for look, line in widths:
                look.SetLineWidth(line)
            for actor in left_out:
                actor.VisibilityOn()
            window.SetSize(*size)
            self.redraw()
        rows = np.ascontiguousarray(vtk_to_numpy(pixels).reshape(height, width, 3)[::-1])
        return QImage(rows.data, width, height, 3 * width, QImage.Format.Format_RGB888).copy()

    def close(self) -> None:
        self.split(False)
        for actor in self.actors:
            self.renderer.RemoveViewProp(actor)
        self.actors.clear()
        vtkMapper.SetResolveCoincidentTopology(self._coincidence)
