import json
import re
from pathlib import Path

import numpy as np
import pytest

from bcgview.learn.kinds import KINDS
from bcgview.learn.kinds.window import Window
from bcgview.learn.training.job import new_job
from bcgview.learn.training.results import NEW, Outcome, Tally
from bcgview.paths import resource_path
from bcgview.plugin.catalog import built_in_plugins
from bcgview.plugin.model_card import read_card, shipped_model_path
from tests.learning import beat_project

ROOT = Path(__file__).parents[2]


@pytest.mark.parametrize("kind", KINDS.values(), ids=list(KINDS))
def test_each_kind_agrees_with_its_plugin_and_its_shipped_file(kind):
    assert next(info for info in built_in_plugins() if info.name == kind.name).takes_model
    assert resource_path(f"models/{kind.name}.onnx").is_file()
    if kind.ships_card:
        card = read_card(shipped_model_path(kind.name))
        assert (card.preprocessing, card.scheme) == (kind.preprocessing, kind.label_scheme)


def test_a_new_kind_is_exported_and_scored_with_no_other_change(tmp_path, monkeypatch, run_cli):
    class Sparse(Window):
        name, hop, unit = "sparse", 100, "glimpses"
        usual = Window.usual._replace(epochs=7, held_out=0.5)

    monkeypatch.setitem(KINDS, "sparse", Sparse())
    beat_project(tmp_path / "a.bcgproj", duration_s=30)
    assert run_cli("export", tmp_path, "--for", "sparse", "--split", "time", "-o", tmp_path / "set")[0] == 0
    manifest = json.loads((tmp_path / "set" / "manifest.json").read_text())
    assert (manifest["preprocessing"]["hop"], manifest["split"]["held_out"]) == (100, 0.5)
    assert new_job(tmp_path / "set", tmp_path / "m.onnx").epochs == 7
    tally = Tally("sparse")
    tally.add(np.array([[0.9, 0.5], [0.1, 0.5]]), np.array([[1, 0.5], [1, 0.5]]))
    assert tally.figures()["Recall, %"] == 50
    assert Outcome("sparse", "", {NEW: tally}).heading.startswith("On held-out glimpses")


def test_only_a_kind_knows_its_name():
    names = re.compile("|".join(f'"{name}"' for name in KINDS))
    folders = [ROOT / "bcgview" / "learn", ROOT / "bcgview" / "gui" / "dialogs" / "learn"]
    files = [path for folder in folders for path in folder.rglob("*.py")]
    files += [ROOT / "bcgview" / "cli" / f"{name}.py" for name in ("export", "train", "models")]
    assert {path.parent.name for path in files if names.search(path.read_text("utf-8"))} == {"kinds"}
