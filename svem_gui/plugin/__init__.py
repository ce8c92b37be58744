"""The entry points: pyvista's accessor, plotter component and OFF format, and `svem-gui`."""
