"""The workbench as a whole: its window, menus and commands."""
