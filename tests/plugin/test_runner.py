import json
import re
from pathlib import Path

import numpy as np
import pytest

from bcgview.analysis.scoring import score_beats
from bcgview.core.beat_edits import add_beat
from bcgview.core.beats import J_TRACK, R_TRACK
from bcgview.core.errors import UserError
from bcgview.core.labels import Change, Labels
from bcgview.core.recording import Channel, Recording, Role
from bcgview.core.segments import Segment, SegmentKind
from bcgview.plugin.runner import run_detector
from bcgview.simulate import simulate

EVERY_SECOND = """
import json
first = request.signals[0]
print(json.dumps({
    "signals": [[s.name, float(s.samples[0]), len(s.samples) / s.fs] for s in request.signals],
    "bend": float(np.abs(np.diff(first.samples, 2)).max()),
    "finite": all(bool(np.isfinite(s.samples).all()) for s in request.signals),
    "confirmed": request.confirmed_s.tolist(),
    "rejected": request.rejected_s.tolist(),
    "model": str(request.model),
}))
return Detection(np.arange(0.5, len(first.samples) / first.fs), traces=[Signal(first.samples, first.fs, "copy")])
"""


def test_the_example_in_the_manual_works(add_file):
    manual = (Path(__file__).parents[2] / "docs" / "plugins.md").read_text(encoding="utf-8")
    add_file("energy.py", re.search(r"```python\n(.*?)```", manual, re.DOTALL)[1])
    truth = simulate(100)
    result = run_detector("energy", truth.recording, params={"height": "2"})
    assert score_beats(truth.j_beats.time_s, result.run.beats.time_s).f1 > 95
    assert (result.run.version, result.run.params) == ("1", {"min_interval_s": 0.5, "height": 2.0})
    assert [trace.name for trace in result.traces] == ["energy"]


def test_a_selection_gets_context_and_the_decisions_near_it(add_detector, ramp, tmp_path, capfd):
    add_detector("probe", EVERY_SECOND, "takes_model=True")
    labels = Labels().apply(Change("", segments_added=(Segment(170, 171, SegmentKind.DELETED, track=J_TRACK),)))
    for track, time_s in ((J_TRACK, 20), (J_TRACK, 150), (R_TRACK, 160)):
        labels = labels.apply(add_beat(labels, track, time_s, "Ada"))
    model = tmp_path / "m.onnx"
    model.touch()
    result = run_detector("probe", ramp, start_s=200, end_s=203, labels=labels, model=model)
    seen = json.loads(result.printed)
    assert seen["signals"] == [["BCG", 140, 123]]
    assert (seen["confirmed"], seen["rejected"], seen["model"]) == ([10], [[30, 31]], str(model))
    run = result.run
    assert run.beats.time_s.tolist() == [200.5, 201.5, 202.5]
    assert (run.track, run.channels, run.start_s, run.end_s, run.beats.author[0]) == ("J", ("BCG",), 200, 203, "probe")
    assert result.traces[0].samples[0] == result.traces[0].start_s == 200
    assert capfd.readouterr().out == ""


def test_gaps_are_bridged_and_hold_no_beats(add_detector):
    add_detector("probe", EVERY_SECOND, "role='ecg'")
    samples = np.arange(100.0)
    samples[20:40] = samples[70:80] = np.nan
    early = Channel("I", Role.ECG, 10, samples, start_s=-3)
    late = Channel("II", Role.ECG, 20, np.ones(60), start_s=3)
    result = run_detector("probe", Recording((early, late)))
    seen = json.loads(result.printed)
    assert seen["signals"] == [["I", 0, 10], ["II", 1, 10]]
    assert (seen["finite"], seen["bend"]) == (True, 0)
    assert result.run.beats.time_s.tolist() == [-2.5, -1.5, 1.5, 2.5, 3.5, 4.5, 5.5, 6.5]
    assert (result.run.track, result.run.start_s) == (R_TRACK, -3)
    assert result.traces[0].gaps.tolist() == [[-1, 1]]
    assert np.isnan(samples[20])


def test_the_stretch_in_view_comes_first_on_a_long_recording_only(add_detector, ramp):
    add_detector("probe", EVERY_SECOND)
    night = Recording((Channel("BCG", Role.BCG, 10, np.zeros(36_000)),))
    previews, shares = [], []
    result = run_detector("probe", night, first_s=(900, 902), on_preview=previews.append, progress=shares.append)
    run_detector("probe", ramp, first_s=(10, 20), on_preview=previews.append)
    assert [run.beats.time_s.tolist() for run in previews] == [[900.5, 901.5]]
    assert len(result.run.beats) == 3600
    assert shares == sorted(shares)
    assert shares[-1] == 1


def test_in_process_gives_the_same_beats_and_leaves_the_signal_alone():
    recording = simulate(40).recording
    samples = recording.channel("BCG").samples
    samples[2000:2500] = np.nan
    inside, outside = (run_detector("dwt", recording, in_process=choice).run for choice in (True, False))
    assert len(inside.beats) > 30
    assert inside.beats == outside.beats
    assert np.isnan(samples[2000:2500]).all()
    assert samples.flags.writeable


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ({"channels": ["Film"]}, 'no channel "Film"'),
        ({"start_s": 700}, "no signal from 700 s"),
        ({"start_s": 5, "end_s": 5}, "no signal"),
        ({"model": "m.onnx"}, "takes no model"),
        ({"params": {"levels": 99}}, "from 4 to 10"),
        ({"params": {"first_detail": 5}}, '"dwt" could not run. first_detail'),
        ({}, "at least 20 Hz"),
    ],
)
def test_wrong_requests_are_explained(ramp, arguments, cause):
    with pytest.raises(UserError, match=cause):
        run_detector("dwt", ramp, in_process=True, **arguments)


def test_a_detector_never_falls_back_on_a_channel_of_another_role(ramp):
    with pytest.raises(UserError, match="no channel has that role"):
        run_detector("dwt", Recording(ramp.with_role(Role.ECG)))
