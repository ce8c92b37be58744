import sys

import numpy as np
import pytest
import pyvista as pv
from PySide6.QtWidgets import QWidget
from pyvistaqt import BackgroundPlotter

import svem_gui as sv
from tests.gui.conftest import widgets_left
from tests.gui.user import User


@pytest.fixture(params=[True, False], ids=["with menus", "bare"])
def host(request, no_leaks, answers):
    plotter = BackgroundPlotter(menu_bar=request.param, toolbar=request.param, auto_update=False)
    plotter.add_mesh(pv.Plane(i_resolution=2, j_resolution=2), name="left", scalars=np.arange(9))
    plotter.add_mesh(pv.Plane(i_resolution=3, j_resolution=3)).position = (1, 0, 0)
    yield plotter
    plotter.close()


def traits(plotter):
    widgets_left()
    window = plotter.app_window
    shown = [type(widget) for widget in window.findChildren(QWidget) if widget.isVisible()]
    actors = [(name, actor.GetVisibility()) for name, actor in plotter.actors.items()]
    return shown, actors, window.size(), list(plotter.camera_position), sys.excepthook


def test_it_takes_the_meshes_shown_and_leaves_no_trace(host):
    before, picture = traits(host), host.grab().toImage()
    user = User(host.svem.open())
    bench = user.bench
    assert host.svem.open() is bench
    user.click(bench.mesh_page.main)
    assert not host.actors["left"].visibility
    assert not host.scalar_bar.GetVisibility()
    for page in (bench.mesh_page, bench.paste_page, bench.paste_page, bench.solve_page):
        user.click(page.main)
    assert (user.state.mesh.n_points, user.state.mesh.parts[0].name) == (23, "left")
    assert np.ptp(user.colour_at((0.45, 0.1, 0))) > 100
    user.menu("quit")
    assert traits(host) == before
    assert host.grab().toImage() == picture


def test_closing_the_host_keeps_unsaved_work_for_recovery(host, answers, launch):
    User(host.svem.open(take=True))
    host.close()
    assert answers.asked == 0
    user = launch()
    user.click(user.bench.welcome.recover)
    assert user.state.mesh.n_faces == 13


def test_a_plotter_without_qt_is_told_what_it_needs():
    plotter = pv.Plotter(off_screen=True)
    with pytest.raises(sv.SvemError, match="BackgroundPlotter"):
        plotter.svem.open()
    plotter.close()
