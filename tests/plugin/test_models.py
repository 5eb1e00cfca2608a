import shutil

import numpy as np
import pytest

from bcgview.core.errors import UserError
from bcgview.plugin import RHYTHM_CLASSES, Model, rhythm_probabilities
from bcgview.plugin.catalog import find_detector, load_catalog
from bcgview.plugin.model_card import SEAL_BYTES, read_card, seal_of, shipped_model_path, user_model_dir
from bcgview.simulate import simulate

KINDS = ["bilstm", "window", "cnn-rf"]


def resealed(content):
    return content[:-SEAL_BYTES] + seal_of(content)


@pytest.mark.parametrize("kind", KINDS)
def test_a_shipped_model_is_small_and_its_card_says_what_it_has_not_seen(kind, run_cli):
    card = read_card(shipped_model_path(kind))
    assert shipped_model_path(kind).stat().st_size < 10e6
    assert all(vars(card).values())
    assert "no real bed recording" in card.limits
    assert card.figures in run_cli("models", kind)[1]


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda content: content[: len(content) // 2], "has no model card"),
        (lambda content: content[:-5], "is damaged"),
        (lambda content: content[:9000] + bytes([content[9000] ^ 1]) + content[9001:], "is damaged"),
        (lambda content: b"time_s,confidence\n", "another kind of file"),
        (lambda content: b"", "has no model card"),
        (lambda content: shipped_model_path("cnn-rf").read_bytes(), "is a model for cnn-rf, not for window"),
        (lambda content: resealed(content.replace(b'"bcgview_card": 1', b'"bcgview_card": 2')), "newer BCGView"),
        (lambda content: resealed(content.replace(b'"band-1"', b'"band-9"')), "needs another version"),
    ],
)
def test_a_wrong_or_damaged_file_gets_a_sentence(tmp_path, spoil, message):
    path = tmp_path / "mine.onnx"
    path.write_bytes(spoil(shipped_model_path("window").read_bytes()))
    with pytest.raises(UserError, match=f"mine.onnx .*{message}"):
        Model("window", path)


def test_models_in_the_users_folder_are_listed_at_once_and_bad_ones_explained():
    assert "mine" not in load_catalog().detectors
    user_model_dir().mkdir(parents=True)
    for name in ("mine", "dwt", "two words"):
        shutil.copy(shipped_model_path("window"), user_model_dir() / f"{name}.onnx")
    (user_model_dir() / "broken.onnx").write_bytes(b"\0" * 100)
    shutil.copy(shipped_model_path("cnn-rf"), user_model_dir() / "my-rhythm.onnx")
    catalog = load_catalog()
    assert catalog.classifiers["my-rhythm"].base == "cnn-rf"
    assert catalog.detectors["mine"] == find_detector("mine")
    assert catalog.detectors["mine"].params == catalog.detectors["window"].params
    assert not catalog.detectors["dwt"].model
    for word, problem in zip(("broken.onnx", '"dwt"', '"two words"'), catalog.problems, strict=True):
        assert word in problem


def test_cnn_rf_tells_simulated_af_from_normal_and_knows_nothing_of_a_flat_epoch():
    night = simulate(720)
    samples = night.recording.channel("BCG").samples.copy()
    samples[3750:7500] = 0.5
    chances = rhythm_probabilities(samples, 250)
    assert chances.shape == (48, 3)
    assert np.isnan(chances[1]).all()
    assert np.delete(chances, 1, axis=0).sum(axis=1) == pytest.approx(1, abs=1e-4)
    answers = np.array(RHYTHM_CLASSES)[chances.argmax(axis=1)]
    assert np.mean(answers[3:8] == "normal") >= 0.8
    assert np.mean(answers[37:45] == "af") >= 0.75
    assert rhythm_probabilities(samples[:3700], 250).shape == (0, 3)
