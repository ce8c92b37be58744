"""For fixtures of a whole module, which cannot use the fixture `coarse_mesh`."""

from unittest.mock import patch


def quietly_coarse():
    """Within this, a mesh that is coarse on purpose gives no notice of its error."""
    return patch("svem_gui.studies.accuracy.notices.NOTABLE", float("inf"))
