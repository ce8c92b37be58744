"""`plotter.svem`: the workbench, docked in the user's own window."""

from typing import Any

import pyvista as pv

from svem_gui.errors import SvemError


@pv.register_plotter_component("svem")
class Component:
    def __init__(self, plotter: Any) -> None:
        self._plotter = plotter
        self._workbench: Any = None

    def open(self, *, take: bool = False) -> Any:
        """Dock the workbench. With `take`, it starts with copies of the meshes already shown."""
        if self._workbench is None or self._workbench.closed:
            window: Any = getattr(self._plotter, "app_window", None)
            if window is None and hasattr(self._plotter, "window"):
                window = self._plotter.window()
            if not hasattr(window, "addDockWidget"):
                raise SvemError(
                    "the workbench needs a pyvistaqt plotter in a QMainWindow, such as "
                    "pyvistaqt.BackgroundPlotter()"
                )
            from svem_gui.gui.shell.workbench import Workbench

            self._workbench = Workbench(self._plotter, window, guest=True)
        if take:
            self._workbench.files.take_shown_meshes()
        return self._workbench

    def close(self) -> None:
        """Remove the workbench. Unsaved work is offered for recovery when it next opens."""
        if self._workbench is not None:
            self._workbench.close()
            self._workbench = None

    def __plotter_close__(self) -> None:
        self.close()
