import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    max_examples=30,
    database=None,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def shared_data():
    """The public check data beside the checkout; tests that need it are skipped without it."""
    folder = Path(__file__).resolve().parents[2] / "shared" / "data"
    if not folder.is_dir():
        pytest.skip("the check data is not beside the checkout")
    return folder


@pytest.fixture(autouse=True)
def own_home(tmp_path_factory, monkeypatch):
    """No test reads or writes the user's settings."""
    monkeypatch.setenv("SVEM_GUI_HOME", str(tmp_path_factory.mktemp("home")))


@pytest.fixture
def coarse_mesh(monkeypatch):
    """For tests whose meshes are coarse on purpose. Errors are still estimated, with no notice."""
    monkeypatch.setattr("svem_gui.studies.accuracy.notices.NOTABLE", float("inf"))


@pytest.fixture(scope="session")
def display():
    """A screen of the tests' own: Qt's offscreen platform would leave the 3D view blank."""
    if sys.platform != "linux":
        yield
        return
    assert shutil.which("Xvfb"), "the window's tests need Xvfb; scripts/test installs it"
    command = ["Xvfb", "-displayfd", "1", "-screen", "0", "2600x1500x24", "-nolisten", "tcp"]
    # It ends by itself when its last client, this process, does.
    server = subprocess.Popen(
        [*command, "-terminate", "30"], stdout=subprocess.PIPE, stderr=subprocess.DEVNULL, text=True
    )
    os.environ.update(DISPLAY=f":{int(server.stdout.readline())}", QT_QPA_PLATFORM="xcb")
    yield


@pytest.fixture(scope="session")
def qapp_args(display):
    return ["svem-gui tests"]
