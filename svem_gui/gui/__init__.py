"""The workbench. Widgets send edits to the session, and redraw when it changes."""
