import numpy as np
import pytest

from bcgview.core.errors import UserError
from bcgview.learn.kinds.auto_lessons import Example, make_lessons
from bcgview.paths import resource_path
from bcgview.simulate.waves import bumps
from detect_unseen import unseen_model
from real_data import Patient
from signal_examples import EXAMPLE_S, chest_example, simulated_example


def test_simulated_examples_span_hearts_and_empty_beds():
    random = np.random.default_rng(0)
    examples = [simulated_example(random, 12, 1) for _ in range(150)]
    assert all(example.signals.shape == (1, 1536) and np.isfinite(example.signals).all() for example in examples)
    rates = [60 / np.median(np.diff(example.beats_s)) for example in examples if example.occupied.all()]
    assert min(rates) < 40 < 160 < max(rates)
    empty = [example for example in examples if not example.occupied.any()]
    assert len(empty) > 3
    assert all(np.all((example.beats_s < 0) | (example.beats_s > 12)) for example in empty)


def test_a_made_over_patient_keeps_beats_and_signal_together():
    r_peaks_s = np.cumsum(np.random.default_rng(0).uniform(0.6, 1.2, 90))
    axis = bumps(np.arange(256 * 85) / 256, [[time_s + 0.1, 1, 0.01] for time_s in r_peaks_s])
    patient = Patient("one", np.array([axis, -axis, axis]), r_peaks_s)
    for seed in range(5):
        example = chest_example(np.random.default_rng(seed), 24, 3, [patient])
        marks = np.round(128 * example.beats_s[(example.beats_s > 1) & (example.beats_s < 23)]).astype(int)
        energy = (np.diff(example.signals)[:, marks[:, None] + np.arange(-30, 31)].mean(axis=1) ** 2).sum(axis=0)
        assert abs(energy.argmax() - 30) <= 4


def test_the_hint_peaks_where_the_hinted_target_does():
    beats_s = np.cumsum(np.random.default_rng(0).uniform(0.7, 1.1, 60))
    signal = bumps(np.arange(128 * EXAMPLE_S) / 128, [[time_s, 1, 0.02] for time_s in beats_s])
    for lesson in make_lessons(np.random.default_rng(1), Example(signal[None], beats_s, np.ones(len(signal)))):
        target, hint = lesson.hinted_targets[7:-7, 0], lesson.hint[::2, 0]
        assert np.argmax([target @ np.roll(hint, shift) for shift in range(-10, 11)]) == 10


def test_cross_validation_never_uses_weights_that_saw_the_patient(tmp_path):
    shipped = resource_path("models/auto.onnx").read_bytes()
    (tmp_path / "auto.onnx").write_bytes(shipped)
    (tmp_path / "fold-0.onnx").write_bytes(shipped.replace(b"CP-06", b"XX-00"))
    assert unseen_model(tmp_path, tmp_path / "CP-06.edf").name == "fold-0.onnx"
    assert unseen_model(tmp_path, tmp_path / "bed.csv").name == "auto.onnx"
    with pytest.raises(UserError, match="CP-07"):
        unseen_model(tmp_path, tmp_path / "CP-07.edf")
