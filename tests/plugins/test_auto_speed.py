"""What makes `auto` quick changes none of its results."""

import subprocess
import sys
import threading

import numpy as np
import pytest
from scipy import signal

from bcgview.core.errors import Cancelled
from bcgview.dsp import conditioning
from bcgview.paths import bundled_dir
from bcgview.plugin import Request, Signal
from bcgview.simulate import simulate
from plugins.auto import auto, parallel
from plugins.auto.sequence import peak_frames
from plugins.auto.templates import OFFSETS, TAPER, likeness, links_between, unit, wide_cuts


@pytest.mark.parametrize("count", [5, 130, 30_000])
@pytest.mark.parametrize(
    ("fs", "kind", "edge_hz", "order", "padding"),
    [(128, "highpass", 1.0, 3, 255), *((fs, "lowpass", 53.76, 8, 14) for fs in (128.01, 250, 5000))],
)
def test_the_filter_is_the_one_that_models_were_trained_with(count, fs, kind, edge_hz, order, padding):
    values = 50 + np.random.default_rng(0).standard_normal(count).cumsum()
    sections = signal.butter(order, edge_hz, kind, fs=fs, output="sos")
    expected = signal.sosfiltfilt(sections, values, padlen=min(padding, count - 1))
    assert np.abs(conditioning.butterworth(values, fs, kind, edge_hz, order, padding) - expected).max() < 1e-6


@pytest.mark.parametrize("count", [0, 1, 2, 9, 5000])
def test_peaks_are_those_of_scipy(count):
    rng = np.random.default_rng(count)
    values = np.repeat(rng.random(count), rng.integers(1, 4, count))
    assert peak_frames(values, 0.4, 6).tolist() == signal.find_peaks(values, height=0.4, distance=6)[0].tolist()


@pytest.mark.parametrize("marks", [[[100, 300], [500, 700]], [[3, 300], [500, 995]]])
def test_stacks_of_cuts_are_matched_as_each_alone(marks):
    conditioned = np.random.default_rng(0).standard_normal((2, 1000, 3)).astype(np.float32)
    cuts = wide_cuts(conditioned, np.array(marks), 4)
    templates = cuts[:, 0, :, 4:-4]
    found = likeness(cuts, templates)
    for row, cut, shift in np.ndindex(found.shape):
        alone = conditioned.take(marks[row][cut] + OFFSETS + shift - 4, axis=1, mode="clip") * TAPER
        expected = (alone * unit(templates[row])).sum() / np.linalg.norm(alone)
        assert found[row, cut, shift] == pytest.approx(expected, abs=1e-5)
    assert links_between(cuts[0])[0] == pytest.approx(found[0, 1], abs=1e-5)


def test_the_number_of_cores_changes_nothing(monkeypatch):
    channel = simulate(900).recording.channel("BCG")
    found = []
    for cores in (1, 4):
        monkeypatch.setattr(parallel, "_cores", lambda cores=cores: cores)
        found.append(auto.detect(Request([Signal(channel.samples, channel.fs)])))
    assert len(found[0].time_s) > 500
    assert np.array_equal(found[0].time_s, found[1].time_s)
    assert np.array_equal(found[0].confidence, found[1].confidence)


def test_cancelling_leaves_the_rest_undone_and_no_thread_behind():
    begun, caller = [], threading.current_thread()

    def work(piece):
        begun.append(threading.current_thread())
        threading.Event().wait(0.02)

    def cancel(share):
        assert threading.current_thread() is caller
        if share > 0:
            raise Cancelled

    with pytest.raises(Cancelled):
        parallel.in_parallel(work, range(500), cancel)
    assert 0 < len(begun) < 500
    assert not any(thread.is_alive() for thread in begun)


def test_a_clean_recording_is_spared_the_slowest_import(quiet_minute, tmp_path):
    np.save(tmp_path / "minute.npy", quiet_minute.recording.channel("BCG").samples)
    script = (
        "import sys, numpy; from bcgview.plugin import Request, Signal; from plugins.auto import auto;"
        "found = auto.detect(Request([Signal(numpy.load(sys.argv[1]), 250)]));"
        "print(len(found.time_s) > 30, 'scipy.signal' in sys.modules)"
    )
    command = [sys.executable, "-c", script, tmp_path / "minute.npy"]
    assert subprocess.check_output(command, cwd=bundled_dir("plugins").parent, text=True).split() == ["True", "False"]
