import os
import signal
import subprocess
import sys
import time

import numpy as np
import pytest

from bcgview.acquire.acquisition import Acquisition, open_source
from bcgview.acquire.console import mark_typed
from bcgview.acquire.lines import LineParser
from bcgview.acquire.settings import RigSettings
from bcgview.acquire.stream import HOST_CLOCK
from bcgview.core.progress import no_progress
from bcgview.io.formats.edf.structure import EdfFile
from bcgview.io.formats.edf.writer import write_edf
from bcgview.io.labels.importing import read_labels
from bcgview.io.readers import read_recording
from bcgview.simulate import simulate
from tests.acquire.conftest import no_real_ports, terminal  # noqa: F401
from tests.acquire.emulators import Adxl357, install
from tests.acquire.terminals import Sender, Terminal

WITHOUT_QT = "import sys; sys.modules['PySide6'] = None; from bcgview.cli.main import main; main()"


@pytest.fixture
def played(tmp_path):
    write_edf(tmp_path / "played.edf", simulate(60).recording)
    return tmp_path / "played.edf"


def test_records_a_replay_to_its_end_and_never_replaces_a_file(run_cli, played, tmp_path):
    output = tmp_path / "a.bdf"
    status, _, said = run_cli("record", "--replay", played, "--speed", 500, "-o", output)
    assert (status, "Wrote the simulated recording" in said) == (0, True)
    stored = read_recording(output)
    assert stored.simulated
    for ours, theirs in zip(stored.channels, read_recording(played).channels, strict=True):
        assert (ours.name, ours.role, ours.unit, ours.fs) == (theirs.name, theirs.role, theirs.unit, theirs.fs)
        np.testing.assert_allclose(ours.samples, theirs.samples, atol=1e-5)
    before = output.read_bytes()
    status, _, said = run_cli("record", "--replay", played, "-o", output)
    assert (status, "exists already" in said, output.read_bytes()) == (2, True, before)


def test_the_protocol_prompts_marks_and_stops(run_cli, tmp_path):
    status, _, said = run_cli("record", "--simulate", "--protocol", "--speed", 500, "-o", tmp_path)
    (path,) = tmp_path.glob("simulated-*.bdf")
    assert (status, "The protocol is complete" in said) == (0, True)
    spans = sorted((round(span.start_s), round(span.end_s), span.text) for span in read_labels(path).segments)
    assert spans == [(15, 195, "supine"), (210, 390, "left"), (405, 585, "right")]


def test_records_the_emulated_chip_for_a_set_time(run_cli, tmp_path, monkeypatch):
    install(monkeypatch, {(0, 0): Adxl357(HOST_CLOCK, counts_per_g=256_000)}, HOST_CLOCK)
    words = ("--spi", "--chip", "adxl355", "--ecg-device", "none", "--fs", 62.5, "--seconds", 1)
    assert run_cli("record", *words, "-o", tmp_path / "a.bdf")[0] == 0
    stored = read_recording(tmp_path / "a.bdf")
    assert (stored.duration_s, np.nanmedian(stored.channel("Accel Z").samples)) == (pytest.approx(1, abs=0.06), 1)


def test_records_a_serial_rig_as_told_and_forwards_it(run_cli, tmp_path, terminal):  # noqa: F811
    laptop = Terminal(tmp_path / "ttyLAPTOP")
    words = ("record", "--serial", terminal.name, "--fs", 50, "--seconds", 1, "-o", tmp_path / "a.bdf")
    with Sender(terminal, lambda n: b"%d %d\n" % (n * 7919 % 1009, n * 31 % 17), 50):
        status, _, said = run_cli(*words, "--field", "heart=ecg")
        assert (status, 'no field "heart"' in said) == (2, True)
        assert run_cli(*words, "--field", "2=ecg:Lead II", "--forward", laptop.name)[0] == 0
    stored, parser = read_recording(tmp_path / "a.bdf"), LineParser()
    assert [(each.name, each.role) for each in stored.channels] == [("Field 1", "bcg"), ("Lead II", "ecg")]
    forwarded = [line.values[1] for line in parser.feed(os.read(laptop.master, 65536))]
    laptop.unplug()
    assert forwarded[:40] == stored.channels[0].samples[:40].tolist()
    assert parser.described.channels[1].name == "Lead II"


def test_what_is_typed_becomes_marks(played, tmp_path):
    acquisition = Acquisition(
        open_source(RigSettings(kind="replay", replay_path=str(played), speed=500.0), no_progress)
    )
    acquisition.start_recording(tmp_path / "a.bdf")
    assert [mark_typed(acquisition, text) for text in ("3", "lights off")] == ["Posture: right", "Marked: lights off"]
    acquisition.start()
    while not acquisition.status().ended:
        time.sleep(0.01)
    acquisition.close()
    spans = sorted((span.end_s, span.text) for span in read_labels(tmp_path / "a.bdf").segments)
    assert spans == [(0, "lights off"), (60, "right")]


@pytest.mark.parametrize(
    ("words", "remedy"),
    [
        ((), "Name one source"),
        (("--simulate", "-o", "a.edf"), "ends in .bdf"),
        (("--simulate", "--seconds", "0"), "above 0"),
        (("--simulate", "--field", "2=heart"), "names no use"),
        (("--replay", "absent.edf"), "absent.edf"),
    ],
)
def test_bad_input_gets_a_sentence(run_cli, words, remedy, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    status, _, said = run_cli("record", *words)
    assert (status, remedy in said, list(tmp_path.iterdir())) == (2, True, [])


@pytest.mark.skipif(sys.platform == "win32", reason="it sends POSIX signals")
@pytest.mark.parametrize("how", ["SIGKILL", "SIGTERM"])
def test_runs_without_qt_and_leaves_a_file_that_opens_however_it_ends(played, tmp_path, how):
    output = tmp_path / "a.bdf"
    command = [sys.executable, "-c", WITHOUT_QT, "record", "--replay", played, "--speed", "2", "-o", output]
    with subprocess.Popen(command, stdin=subprocess.DEVNULL) as process:
        while process.poll() is None and not (output.exists() and output.stat().st_size > 5000):
            time.sleep(0.02)
        written = EdfFile(output).record_count
        process.send_signal(getattr(signal, how))
    assert process.returncode == (0 if how == "SIGTERM" else -signal.SIGKILL)
    samples = read_recording(output).channels[1].samples
    assert len(samples) >= 200 * written > 0
    np.testing.assert_allclose(samples, read_recording(played).channels[1].samples[: len(samples)], atol=1e-5)
