"""The plotter as the workbench uses it: a camera, screen coordinates and pixels."""

from typing import Any

import numpy as np
from PySide6.QtGui import QImage
from pyvista import array_from_vtkmatrix
from vtkmodules.util.numpy_support import vtk_to_numpy
from vtkmodules.vtkCommonCore import vtkUnsignedCharArray
from vtkmodules.vtkRenderingCore import vtkMapper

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
        self.renderer.ResetCameraClippingRange()
        self.widget.Render()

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
            return eye + camera.GetParallelScale() * aside, ahead
        return eye, unit(ahead + np.tan(np.radians(camera.GetViewAngle() / 2)) * aside)

    def pixel_size(self, point: np.ndarray) -> float:
        """The length that one pixel covers at this point."""
        origin, direction = self.ray(self.project(point) + np.array([1, 0]))
        return float(norm(np.cross(point - origin, direction)))

    def look_from(self, name: str) -> None:
        direction, up = STANDARD_VIEWS[name]
        focus = np.array(self._camera.GetFocalPoint())
        position = focus + unit(np.array(direction, float)) * self._camera.GetDistance()
        self.restore_camera((*position, *focus, *up))

    def fit(self, centre: np.ndarray, radius: float) -> None:
        """Bring this ball into view, with room for the prompt and the colour bar."""
        _, half, _ = self._frame()
        radius = 1.12 * (radius or 1) * max(1, 1.15 * abs(half[1] / half[0]))
        distance = radius / np.sin(np.radians(self._camera.GetViewAngle() / 2))
        position = centre - distance * np.array(self._camera.GetDirectionOfProjection())
        self._camera.SetParallelScale(radius)
        self.restore_camera((*position, *centre, *self._camera.GetViewUp()))

    def saved_camera(self) -> tuple[float, ...]:
        camera = self._camera
        return (*camera.GetPosition(), *camera.GetFocalPoint(), *camera.GetViewUp())

    def restore_camera(self, saved: tuple[float, ...]) -> None:
        self._camera.SetViewUp(0.36, 0.48, 0.8)  # never along a standard view, on the way there
        self._camera.SetPosition(saved[:3])
        self._camera.SetFocalPoint(saved[3:6])
        self._camera.SetViewUp(saved[6:9])
        self._camera.OrthogonalizeViewUp()
        self.renderer.camera_set = True
        self.redraw()

    def capture(self, width: int, height: int) -> QImage:
        """The scene, drawn at this size in device pixels."""
        window = self.widget.render_window
        self.widget.grabFramebuffer()
        size, pixels = tuple(window.GetSize()), vtkUnsignedCharArray()
        widths = [(p, p.GetLineWidth()) for p in (actor.GetProperty() for actor in self.actors)]
        try:
            for look, line in widths:
                look.SetLineWidth(line * max(1, height / size[1]))
            window.SetSize(width, height)
            window.Render()
            window.GetPixelData(0, 0, width - 1, height - 1, 1, pixels, 0)
        finally:
            for look, line in widths:
                look.SetLineWidth(line)
            window.SetSize(*size)
            self.redraw()
        rows = np.ascontiguousarray(vtk_to_numpy(pixels).reshape(height, width, 3)[::-1])
        return QImage(rows.data, width, height, 3 * width, QImage.Format.Format_RGB888).copy()

    def close(self) -> None:
        for actor in self.actors:
            self.renderer.RemoveViewProp(actor)
        self.actors.clear()
        vtkMapper.SetResolveCoincidentTopology(self._coincidence)
