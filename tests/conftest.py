import os
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

os.environ.setdefault("QT_QPA_PLATFORM", "offscreen")

settings.register_profile(
    "seeded", derandomize=True, max_examples=60, deadline=None, database=None, suppress_health_check=list(HealthCheck)
)
settings.load_profile("seeded")


@pytest.fixture(autouse=True)
def user_home(tmp_path_factory, monkeypatch):
    """Keep settings, caches and plugins away from the real user's."""
    home = tmp_path_factory.mktemp("home")
    monkeypatch.setenv("BCGVIEW_HOME", str(home))
    return home


@pytest.fixture(scope="session")
def shared_data():
    folder = Path(os.environ.get("BCGVIEW_DATA", Path(__file__).resolve().parents[2] / "shared" / "data"))
    if not folder.is_dir():
        pytest.skip("the real recordings are absent; set BCGVIEW_DATA to their folder")
    return folder


@pytest.fixture
def run_cli(capsys):
    """Call `bcgview ...` in this process; gives its exit status, standard output and standard error."""
    from bcgview.cli.main import main

    def run(*words):
        with pytest.raises(SystemExit) as stopped:
            main([str(word) for word in words])
        return (stopped.value.code, *capsys.readouterr())

    return run
