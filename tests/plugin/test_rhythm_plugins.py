import json
import re
from pathlib import Path

import numpy as np
import pytest

from bcgview.analysis.rhythm.screening import screen
from bcgview.core.errors import UserError
from bcgview.core.segments import Segment, SegmentKind
from bcgview.plugin import RhythmRequest, RhythmResult
from bcgview.plugin.catalog import find_detector, user_plugin_dir
from bcgview.plugin.output import BadOutput, checked_rhythm
from tests.rhythm_cases import simulated_night, with_beats


def install(name, source):
    user_plugin_dir().mkdir(parents=True, exist_ok=True)
    (user_plugin_dir() / f"{name}.py").write_text(source, encoding="utf-8")


def returning(expression):
    return f"from bcgview.plugin import *\n@rhythm_classifier('mine')\ndef mine(request):\n    return {expression}\n"


def test_classifiers_are_listed_and_are_no_detectors(run_cli):
    kinds = {each["name"]: each["kind"] for each in json.loads(run_cli("plugins", "--json")[1])}
    assert (kinds["auto"], kinds["intervals"], kinds["cnn-rf"]) == ("detector", "rhythm", "rhythm")
    with pytest.raises(UserError, match='no detector "intervals"'):
        find_detector("intervals")
    with pytest.raises(UserError, match=r'no rhythm classifier "auto". Choose from intervals'):
        screen(*with_beats(30), "auto")


def test_no_classifier_can_call_movement_af_and_a_pvc_epoch_gets_its_earliest_beat():
    install("mine", returning("RhythmResult(['af', 'af', 'pvc', 'af'], [0.9] * request.epochs)"))
    time_s = np.r_[0:35, 34.6, 36:45]
    found = screen(*with_beats(60, [Segment(16, 22, SegmentKind.MOTION_1)], J=time_s), "mine")
    assert found.label.tolist() == ["af", "unreadable", "pvc", "unreadable"]
    assert (found.pvc_s.tolist(), found.pvc_confidence.tolist()) == ([34.6], [0.9])


def test_a_failing_classifier_is_named_with_its_line():
    install("mine", returning("1 / 0"))
    with pytest.raises(UserError, match=r'classifier "mine" failed: Zero.*mine.py, line 4.*Mend mine.py'):
        screen(*with_beats(30, J=np.arange(30)), "mine")


@pytest.mark.parametrize(
    ("result", "cause"),
    [
        (None, "nothing instead"),
        (RhythmResult("af", [1, 1]), "not a list"),
        (RhythmResult(["af"], [1]), "1 labels for 2 epochs"),
        (RhythmResult(["af", "flutter"], [1, 1]), '"flutter"'),
        (RhythmResult(["af", "af"], [1, np.nan]), "between 0 and 1"),
        (RhythmResult(["af", "af"], [1, 1], [0.5]), "1 PVC chances for 3 beats"),
    ],
)
def test_bad_answers_are_refused(result, cause):
    with pytest.raises(BadOutput, match=cause):
        checked_rhythm(result, RhythmRequest([], 2, np.arange(3.0), np.ones(3), np.empty((0, 2))))


def test_the_plugin_in_the_manual_finds_the_simulated_af():
    manual = (Path(__file__).parents[2] / "docs/api.md").read_text(encoding="utf-8")
    install("jitter", re.search(r"`jitter.py`.*?```python\n(.*?)```", manual, re.S)[1])
    truth, labels = simulated_night()
    assert screen(truth.recording, labels, "jitter").label[[2, 40]].tolist() == ["normal", "af"]


def test_cnn_rf_labels_each_whole_epoch_that_has_a_signal():
    truth, labels = simulated_night()
    short = type(truth.recording)(tuple(channel.cropped(0, 70) for channel in truth.recording.channels))
    found = screen(short, labels, "cnn-rf", in_process=True)
    assert (found.label == "unreadable").tolist() == [False] * 4 + [True]
    assert (found.confidence >= 1 / 3).all()
