import pytest

from tests.released import surface
from tests.released.unpacking import unpack


@pytest.fixture(scope="session")
def written(tmp_path_factory):
    """The folder that today's commands have filled, and their JSON by name."""
    folder = tmp_path_factory.mktemp("written")
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("BCGVIEW_HOME", str(tmp_path_factory.mktemp("home")))
        return folder, surface.run_commands(folder)


@pytest.fixture
def project(tmp_path):
    """A copy of the stored project, beside its two recordings."""
    return unpack("study", tmp_path) / "bed.edf.bcgproj"
