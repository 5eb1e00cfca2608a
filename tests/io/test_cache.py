import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pytest

from bcgview.core.errors import Cancelled
from bcgview.core.recording import Role
from bcgview.io import cache
from bcgview.io.formats.edf.writer import write_edf
from bcgview.io.readers import layout_of, read_recording
from bcgview.io.remembered import remember_layout, remembered_settings
from bcgview.io.settings import ImportSettings
from bcgview.paths import user_cache_dir

VALUES = np.arange(2000) % 97
SETTINGS = ImportSettings(fs=100)


def write(path, values=VALUES, name="BCG"):
    np.savetxt(path, values, "%d", header=name, comments="")
    return path


@pytest.fixture
def path(tmp_path):
    return write(tmp_path / "night.csv")


def samples(path):
    return read_recording(path, SETTINGS).channels[0].samples


def cached_files():
    return sorted(user_cache_dir().rglob("*.spool"))


def test_a_file_is_parsed_once_whatever_the_rate_and_roles(path, monkeypatch):
    samples(path)
    monkeypatch.delattr("bcgview.io.formats.text.decode")
    (channel,) = read_recording(path, ImportSettings(fs=50, roles={"BCG": Role.ECG})).channels
    assert (channel.fs, channel.role, channel.samples.flags.writeable) == (50, Role.ECG, False)
    assert isinstance(channel.samples, np.memmap)
    assert np.array_equal(channel.samples, VALUES)


def test_a_changed_file_is_read_again(path):
    samples(path)
    assert np.array_equal(samples(write(path, VALUES[::-1])), VALUES[::-1])


@pytest.mark.parametrize("pattern", ["*.spool", "*.json"])
def test_a_damaged_entry_is_made_again(path, pattern):
    samples(path)
    next(user_cache_dir().rglob(pattern)).write_bytes(b"{}")
    assert np.array_equal(samples(path), VALUES)


def test_without_a_usable_cache(path):
    user_cache_dir().write_text("a file in the folder's place")
    assert np.array_equal(samples(path), VALUES)


def test_when_the_disk_fills_up_halfway(path, monkeypatch):
    real_open = Path.open

    def open_until_full(self, mode="r", *args, **kwargs):
        if mode == "ab" and sum(file.stat().st_size for file in cached_files()) > 3000:
            raise OSError(28, "No space left on device")
        return real_open(self, mode, *args, **kwargs)

    monkeypatch.setattr(Path, "open", open_until_full)
    monkeypatch.setattr("bcgview.io.text.source._CHUNK_BYTES", 1000)
    monkeypatch.setattr("bcgview.io.text.body._TAIL_CHARACTERS", 500)
    assert np.array_equal(samples(path), VALUES)
    assert cached_files() == []


def test_cancel_leaves_nothing_behind(path):
    def cancel(share):
        raise Cancelled

    with pytest.raises(Cancelled):
        read_recording(path, SETTINGS, cancel)
    assert list((user_cache_dir() / "signals").iterdir()) == []


def test_the_oldest_entries_make_room(tmp_path, monkeypatch):
    monkeypatch.setattr(cache, "MAX_BYTES", 20_000)
    held = [samples(write(tmp_path / f"{number}.csv", VALUES + number)) for number in range(5)]
    assert len(cached_files()) == 2 or sys.platform == "win32"
    assert np.array_equal(held[0], VALUES)


def test_readers_at_the_same_time(path):
    with ThreadPoolExecutor(4) as pool:
        assert all(np.array_equal(each, VALUES) for each in pool.map(samples, [path] * 8))


def test_an_edf_and_a_reopened_table_need_no_heavy_library(path):
    write_edf(path.with_suffix(".edf"), read_recording(path, SETTINGS))
    script = (
        "import sys, pathlib; from bcgview.io import readers, settings; from bcgview.io.labels import importing\n"
        "for path in map(pathlib.Path, sys.argv[1:]):\n"
        "    readers.read_recording(path, settings.ImportSettings(100)); importing.find_companion_labels(path)\n"
        "print(sorted({'pandas', 'scipy', 'wfdb', 'edfio'} & set(sys.modules)))"
    )
    assert subprocess.check_output([sys.executable, "-c", script, path, path.with_suffix(".edf")]).strip() == b"[]"


def test_settings_are_remembered_by_layout_and_never_applied_unasked(path, tmp_path):
    chosen = ImportSettings(fs=226, roles={"BCG": Role.ECG})
    remember_layout(layout_of(path), chosen)
    assert remembered_settings(write(tmp_path / "next.csv", VALUES[:900])) == chosen
    assert remembered_settings(write(tmp_path / "other.csv", name="Film")) is None
    assert read_recording(path, SETTINGS).channels[0].role is Role.BCG
