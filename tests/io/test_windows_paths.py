from pathlib import Path

import pytest

from bcgview.core.errors import UserError
from bcgview.io import windows_paths
from bcgview.io.atomic import replacing
from bcgview.io.guard import Guard
from bcgview.io.project.access import SaveError, saving, write_new_project
from bcgview.study import discovery


@pytest.fixture(autouse=True)
def on_windows(monkeypatch):
    class Windows:
        platform = "win32"

    for module in (windows_paths, discovery):
        monkeypatch.setattr(module, "sys", Windows)


def write(path):
    with replacing(path) as file:
        file.write(b"beats")


@pytest.mark.parametrize(
    "writer",
    [write, lambda path: Guard("detect", {path: bool}, force=True).check(), lambda path: write_new_project(path, None)],
)
@pytest.mark.parametrize(
    ("name", "words"),
    [("nul.csv", '"nul" for a device'), ("CON/beats.csv", '"CON"'), ("com1.v2.onnx", '"com1"'), ("22:30.csv", "':'")],
)
def test_a_name_that_windows_would_mistake_is_refused(tmp_path, writer, name, words):
    with pytest.raises(UserError, match=words):
        writer(tmp_path / name)
    assert list(tmp_path.iterdir()) == []


@pytest.mark.parametrize("name", ["control.csv", "com10.csv", "night.aux", "con-1.csv"])
def test_a_name_that_only_looks_like_one_is_written(tmp_path, name):
    write(tmp_path / name)
    assert (tmp_path / name).read_bytes() == b"beats"


@pytest.mark.parametrize("path", ["NUL", r"C:\nights\a.csv", r"\\ward\aux\a.csv", r"\\?\C:\nights\a.csv", "C:a.csv"])
def test_drives_shares_and_the_device_itself_pass(path):
    assert windows_paths.check_name(Path(path)) is None


def test_a_failure_names_the_length_only_of_a_long_path():
    for letters, is_long in ((100, False), (230, True)):
        with pytest.raises(SaveError) as failure, saving(Path("/", "n" * letters, "a.bcgproj")):
            raise FileNotFoundError
        assert ("too long" in str(failure.value)) is is_long


def test_a_patients_folder_ends_in_no_space_or_dot(tmp_path):
    for name in ("night .edf", "Smith J..edf"):
        (tmp_path / name).write_bytes(b"0       ")
    assert set(discovery.find_recordings(tmp_path)) == {"night", "Smith J"}
