"""The checks that recordings are read, each from a small file made here."""

from __future__ import annotations

import struct
from importlib import import_module
from pathlib import Path

import numpy as np

from bcgview.core.arrays import Floats
from bcgview.gui.shell.self_test.checks import require
from bcgview.io.readers import read_recording
from bcgview.io.settings import ImportSettings
from bcgview.plugin.sources import user_reader_dir

_READER = """
from bcgview.reader import Contents, Trace, number, reader


@reader("Dropped in", text=r"^SELFTEST", suffixes=[".bed"])
def read(file):
    (film,) = file.table(1, width=1, separator=";").columns
    return Contents([Trace("Film é", film, number(file.head[0]), "mV", "bcg")])
"""


def _acq_file(samples: Floats) -> bytes:
    """The least that AcqKnowledge 3 needs for a channel at 100 Hz, since no library writes the format."""
    graph = struct.pack("<2xiih4xd", 42, 2976, 1, 10.0).ljust(2976, b"\0")
    channel = struct.pack("<ih40s22x20sid", 256, 1, b"BCG", b"mV", len(samples), 1.0).ljust(256, b"\0")
    foreign, int16, no_markers = struct.pack("<hh", 4, 0), struct.pack("<hh", 2, 2), bytes(8)
    return graph + channel + foreign + int16 + samples.astype("<i2").tobytes() + no_markers


class ReaderChecks:
    def __init__(self, folder: Path) -> None:
        self._folder = folder

    def read_formats(self) -> str:
        """Each needs a library, or a part of one, that nothing else does."""
        import h5py
        import scipy.io
        import wfdb
        from nptdms import ChannelObject, TdmsWriter

        samples, folder = np.round(500 * np.sin(np.arange(2000) / 9)), self._folder / "formats"
        folder.mkdir()
        (folder / "bed.csv").write_text("BCG é\n" + "\n".join(map(str, samples)), encoding="cp1252")
        np.save(folder / "bed.npy", samples)
        scipy.io.savemat(folder / "bed.mat", {"bcg": samples})
        with (folder / "bed.h5").open("w+b") as stream, h5py.File(stream, "w") as file:
            file["bcg"] = samples
        digital = {"d_signal": samples.astype(int)[:, None], "adc_gain": [1.0], "baseline": [0], "fmt": ["16"]}
        wfdb.wrsamp("bed", 100, ["mV"], ["BCG"], write_dir=str(folder), **digital)
        (folder / "bed.txt").write_text(
            "Interval=\t0.01 s\nChannelTitle=\tBCG\n" + "\n".join(map(str, samples)), "ascii"
        )
        (folder / "bed.acq").write_bytes(_acq_file(samples))
        with (folder / "bed.tdms").open("w+b") as stream, TdmsWriter(stream) as tdms:
            tdms.write_segment([ChannelObject("Bed", "BCG", samples, {"wf_increment": 0.01})])
        suffixes = ("csv", "npy", "mat", "h5", "hea", "txt", "acq", "tdms")
        for suffix in suffixes:
            read = read_recording(folder / f"bed.{suffix}", ImportSettings(fs=100.0)).channels[0].samples
            require(np.allclose(read, samples), f"the samples of the .{suffix} file came back changed")
        import_module("soundfile")  # For WFDB in FLAC.
        return ", ".join(suffixes)

    def drop_in_reader(self) -> str:
        user_reader_dir().mkdir(parents=True, exist_ok=True)
        (user_reader_dir() / "dropped_in_reader.py").write_text(_READER, encoding="utf-8")
        samples, path = np.arange(1000) % 50, self._folder / "night.bed"
        path.write_text("SELFTEST 50 Hz\n" + "\n".join(map(str, samples)), encoding="ascii")
        (channel,) = read_recording(path).channels
        is_same = (channel.name, channel.fs) == ("Film é", 50) and np.array_equal(channel.samples, samples)
        require(is_same, "its channel came back changed")
        return "it read a layout of its own"
