"""Widgets and dialogs that know no document."""
