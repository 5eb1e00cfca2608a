import csv
import json
import tracemalloc

import numpy as np
import pytest

from bcgview.core.beats import Beats, BeatType, Origin, distance_to_nearest_s
from bcgview.core.errors import Cancelled, UserError
from bcgview.core.segments import Segment, SegmentKind
from bcgview.io.readers import read_recording
from bcgview.learn.datasets import examples
from bcgview.learn.datasets.export import interval_targets, write_export
from bcgview.learn.datasets.options import ExportOptions
from bcgview.learn.datasets.plan import plan_export
from bcgview.plugin import Model
from bcgview.study.study import Study
from tests.learning import beat_project, heartbeats, make_project, pulses, reviewed, rhythm


@pytest.fixture
def export(tmp_path):
    def run(kind, source="a.bcgproj", **options):
        manifest = write_export(plan_export([tmp_path / source], ExportOptions(kind, **options)), tmp_path / "set")
        return manifest, stored(manifest)

    return run


def stored(manifest, side=None):
    names = [file["name"] for file in manifest.files if file["holds"] == "examples" and side in (None, file["split"])]
    files = [dict(np.load(manifest.folder / name, allow_pickle=False)) for name in names]
    return {key: np.concatenate([file[key] for file in files]) for key in ("x", "y", "start_s")}


def why_empty(path, kind="bilstm", **options):
    plan = plan_export([path], ExportOptions(kind, **options))
    assert not plan.parts
    return plan.why_empty()


@pytest.mark.parametrize("fs", [50, 226, 1000])
def test_labels_sit_on_the_right_samples_after_resampling_and_cropping(tmp_path, export, fs):
    beat_project(tmp_path / "a.bcgproj", spans=[reviewed(17.123, 51.77)], fs=fs)
    _, windows = export("window")
    x, place = windows["x"][windows["y"][:, 0] == 1], windows["y"][windows["y"][:, 0] == 1, 1]
    assert len(x) > 150
    assert np.abs(x.argmax(axis=1) - 49 * place).max() <= 1.5
    assert abs(np.mean(x.argmax(axis=1) - 49 * place)) < 0.2

    _, windows = export("bilstm")
    assert windows["start_s"].min() >= 17.123
    assert windows["start_s"].max() + 3 <= 51.77
    agreement = [(np.roll(windows["x"], shift, axis=1) * windows["y"]).sum() for shift in (-1, 0, 1)]
    assert agreement[1] > 1.5 * max(agreement[0], agreement[2])
    assert agreement[0] == pytest.approx(agreement[2], abs=0.15 * float(agreement[1]))


@pytest.mark.parametrize("kind", ["bilstm", "window", "cnn-rf"])
@pytest.mark.parametrize("invert", [False, True])
def test_an_export_holds_exactly_what_the_model_is_given_in_detection(tmp_path, export, kind, invert):
    beat_project(tmp_path / "a.bcgproj", duration_s=140, spans=[reviewed(100.3, 131), rhythm(100.3, 131, "af")])
    _, arrays = export(kind, invert=invert)
    model, samples = Model(kind), read_recording(tmp_path / "a.edf").channels[0].samples
    prepared = model.prepare(-samples if invert else samples, 250)
    firsts = np.round(arrays["start_s"] * model.fs).astype(int)
    assert np.array_equal(arrays["x"], prepared[firsts[:, None] + np.arange(model.length)])


def test_soi_targets_surround_each_r_peak_on_the_eemd_signal(tmp_path, export):
    beats_s = heartbeats(10)
    make_project(tmp_path / "a.bcgproj", pulses(beats_s, 10), 250, {"R": Beats.at(beats_s)}, [reviewed(1, 9, "R")])
    manifest, arrays = export("bilstm", scheme="soi", signal="eemd")
    distance_s = distance_to_nearest_s(beats_s, (arrays["start_s"][:, None] + np.arange(96) / 32).ravel())
    assert np.array_equal(arrays["y"].ravel(), (distance_s > 0.07) & (distance_s <= 0.2))
    assert arrays["x"].ravel()[distance_s < 0.02].min() > 0.5
    assert (manifest.preprocessing, manifest.ecg_derived) == ("eemd-1", True)


def test_the_interval_target_marks_changes_wider_than_the_soi(tmp_path, export):
    assert interval_targets(np.cumsum([1, 1, 1.12, 0.98, 1.0]))[2].tolist() == [0, 1, 0]
    beat_project(tmp_path / "a.bcgproj", spans=[reviewed(0, 20), reviewed(40, 60)])
    manifest, _ = export("bilstm")
    intervals = np.load(next(manifest.folder.glob("intervals-*.npz")))
    assert len(intervals["y"]) > 30
    assert intervals["interval_s"].max() < 1.01


def test_movement_gaps_and_uncertain_beats_are_left_out(tmp_path, export):
    beats_s = heartbeats(90)
    samples = pulses(beats_s, 90)
    samples[250 * 50 : 250 * 52] = np.nan
    np.savetxt(
        tmp_path / "a.csv", np.c_[np.arange(len(samples)) / 250, samples], "%.4f", ",", header="time_s,BCG", comments=""
    )
    beats = Beats.at(beats_s, type=np.where(np.arange(len(beats_s)) == 80, BeatType.UNCERTAIN, 0))
    spans = [reviewed(0, 90), Segment(10, 15, SegmentKind.MOTION_1), Segment(30, 31, SegmentKind.UNREADABLE)]
    make_project(tmp_path / "a.bcgproj", tmp_path / "a.csv", tracks={"J": beats}, spans=spans)
    start_s = export("bilstm")[1]["start_s"]
    for first_s, last_s in ((10, 15), (30, 31), (50.01, 51.99), (beats_s[80], beats_s[80])):
        assert not ((start_s + 3 > first_s) & (start_s < last_s)).any()
        assert np.abs(start_s - last_s).min() < 1


def test_unreviewed_and_ecg_derived_labels_must_be_asked_for_and_are_recorded(tmp_path, export):
    beats_s = beat_project(tmp_path / "a.bcgproj", spans=[])
    assert "Nothing in it is marked as reviewed" in why_empty(tmp_path / "a.bcgproj")
    assert "Nothing in it is marked as reviewed" in why_empty(tmp_path / "a.bcgproj", ecg_derived=True)
    manifest, _ = export("bilstm", unreviewed=True)
    assert (manifest.unreviewed, manifest.ecg_derived) == (True, False)

    derived = {"J": Beats.at(beats_s, origin=Origin.FROM_ECG)}
    make_project(tmp_path / "b.bcgproj", tmp_path / "a.edf", tracks=derived, spans=[reviewed(0, 60)])
    assert "derived from the ECG" in why_empty(tmp_path / "b.bcgproj", unreviewed=True)
    manifest, _ = export("bilstm", "b.bcgproj", ecg_derived=True)
    assert (manifest.unreviewed, manifest.ecg_derived) == (False, True)


@pytest.mark.parametrize(
    ("spans", "options", "reason"),
    [
        ([reviewed(5, 7)], {}, "No reviewed stretch lasts 3 s"),
        ([reviewed(5, 20), Segment(0, 30, SegmentKind.MOTION_2)], {}, "cut up by movement"),
        ([reviewed(5, 20)], {"scheme": "soi"}, "no R-peaks"),
        ([reviewed(5, 20)], {"channels": ("Left",)}, 'no channel "Left"'),
        ([rhythm(0, 30, "af", origin=Origin.AUTO)], {"kind": "cnn-rf"}, "no rhythm label or PVC that a person"),
        ([rhythm(0, 30, "af"), Segment(14, 16, SegmentKind.MOTION_1)], {"kind": "cnn-rf"}, "meet movement"),
    ],
)
def test_an_empty_export_is_explained(tmp_path, spans, options, reason):
    beat_project(tmp_path / "a.bcgproj", duration_s=30, spans=spans)
    assert reason in why_empty(tmp_path / "a.bcgproj", **options)


def test_a_changed_or_missing_recording_is_left_out_with_its_reason(tmp_path):
    for seed, name in enumerate("abc"):
        beat_project(tmp_path / f"{name}.bcgproj", seed, 20)
    (tmp_path / "a.edf").unlink()
    (tmp_path / "b.edf").write_bytes((tmp_path / "b.edf").read_bytes()[:-2] + b"\0\1")
    (tmp_path / "c.edf").rename(tmp_path / "renamed.edf")
    (tmp_path / "d.bcgproj").write_text("not a project")
    plan = plan_export([tmp_path], ExportOptions("window"))
    assert [part.project.name for part in plan.parts] == ["c.bcgproj"]
    assert "a.bcgproj: Its recording is missing" in plan.left_out[0]
    assert "b.bcgproj: Its recording has changed" in plan.left_out[1]
    assert "d.bcgproj" in plan.left_out[2]


def test_rhythm_examples_come_from_a_doctors_spans_and_confirmed_pvcs(tmp_path, export):
    beats = Beats.at([20, 100, 101, 160], type=BeatType.PVC, origin=[Origin.HUMAN] * 3 + [Origin.AUTO], author="Ada")
    spans = [
        rhythm(0, 47, "normal"),
        rhythm(50, 80, "af"),
        rhythm(130, 132, "af"),
        rhythm(150, 180, "af", origin=Origin.AUTO),
    ]
    make_project(tmp_path / "a.bcgproj", pulses(heartbeats(180), 180), 250, {"J": beats}, spans)
    manifest, arrays = export("cnn-rf")
    assert arrays["x"].shape == (7, 2000)
    assert arrays["y"].tolist() == [0, 1, 0, 2, 2, 1, 2]
    assert np.diff(arrays["start_s"]).min() >= 15 - 1e-6
    assert 87 < arrays["start_s"][5] < 98
    assert 117 < arrays["start_s"][6] < 130
    with (manifest.folder / "segments.csv").open() as file:
        rows = list(csv.reader(file))[1:]
    assert [row[4] for row in rows] == ["normal", "pvc", "normal", "af", "af", "pvc", "af"]
    assert np.array_equal(np.array([row[5:] for row in rows], np.float32), arrays["x"])
    assert len(export("cnn-rf", unreviewed=True)[1]["y"]) == 9


def test_no_person_is_on_both_sides_and_no_name_is_in_the_manifest(tmp_path, export):
    for seed, name in enumerate(["Smith_1", "Smith_2", "Jones_1", "Wu_1", "Wu_2"]):
        beat_project(tmp_path / "study" / f"{name}.bcgproj", seed, 10)
    again = {"J": Beats.at(heartbeats(10, 2))}
    make_project(
        tmp_path / "study" / "second rater.bcgproj", tmp_path / "study" / "Jones_1.edf", 250, again, [reviewed(0, 9)]
    )
    held_out = set()
    for seed in range(6):
        manifest, arrays = export("bilstm", "study", people="prefix", seed=seed)
        assert [len(manifest.subjects[side]) for side in ("train", "test")] == [2, 1]
        assert len({(file["recording"], file["split"]) for file in manifest.files}) == 5
        assert manifest.people == 3
        held_out |= set(manifest.subjects["test"])
    assert len(held_out) > 1
    text = (manifest.folder / "manifest.json").read_text()
    assert not any(name in text for name in ("Smith", "Jones", "study"))
    content = json.loads(text)
    assert sorted(len(subject["source_sha256"]) for subject in content["subjects"].values()) == [1, 2, 2]
    assert all(subject["raters"] == ["Ada"] for subject in content["subjects"].values())
    assert sum(side["classes"]["beat"] for side in content["counts"].values()) == arrays["y"].sum()
    assert export("bilstm", "study")[0].people == 5
    assert export("bilstm", "study", people="folder")[0].people == 1


@pytest.mark.parametrize("split", ["time", "segment"])
def test_the_sides_of_one_recording_share_no_sample(tmp_path, export, split):
    beat_project(tmp_path / "a.bcgproj", duration_s=200)
    manifest, _ = export("bilstm", split=split)
    train_s, test_s = (stored(manifest, side)["start_s"] for side in ("train", "test"))
    assert distance_to_nearest_s(np.sort(train_s), test_s).min() >= 3
    assert ("optimistic" in manifest.describe()) == (split == "segment")
    if split == "time":
        assert test_s.min() == pytest.approx(140, abs=0.6)


def test_memory_follows_the_batch_and_not_the_export(tmp_path, export, monkeypatch):
    beat_project(tmp_path / "a.bcgproj", duration_s=2400, fs=50)
    monkeypatch.setattr(examples, "_VALUES_IN_BATCH", 50_000)
    plan = plan_export([tmp_path], ExportOptions("window"))
    examples.make_examples(plan.options, plan.parts[0], plan.parts[0].channel(), np.array([0]))
    tracemalloc.start()
    manifest = write_export(plan, tmp_path / "set")
    peak_bytes = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak_bytes < 0.7 * stored(manifest)["x"].nbytes


def test_only_an_earlier_export_is_replaced_and_only_by_a_whole_one(tmp_path, export):
    beat_project(tmp_path / "a.bcgproj", duration_s=20)
    folder = export("bilstm")[0].folder
    (folder / "notes.txt").write_text("mine")
    before = {path.name: path.read_bytes() for path in folder.iterdir()}

    def cancel(share):
        if share >= 0.03:
            raise Cancelled

    plan = plan_export([tmp_path], ExportOptions("window"))
    with pytest.raises(Cancelled):
        write_export(plan, folder, cancel)
    assert {path.name: path.read_bytes() for path in folder.iterdir()} == before
    write_export(plan, folder)
    assert sorted(path.name for path in folder.iterdir()) == ["manifest.json", "notes.txt", "train-00001.npz"]
    with pytest.raises(UserError, match="already in use"):
        write_export(plan, tmp_path)


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["a.bcgproj", "--for", "lstm"], 'no model "lstm"'),
        (["a.bcgproj", "--for", "window", "--scheme", "soi"], "Only bilstm"),
        (["a.bcgproj", "--for", "window", "--held-out", "30"], "between 0 and 1"),
        (["a.bcgproj", "--for", "cnn-rf"], "nothing to export. a.bcgproj: It has no rhythm label"),
        (["a.edf", "--for", "window"], "a.edf is not a project"),
        (["b.bcgproj", "--for", "window"], "b.bcgproj does not exist"),
    ],
)
def test_the_command_refuses_bad_input_with_a_sentence(tmp_path, run_cli, monkeypatch, words, message):
    beat_project(tmp_path / "a.bcgproj", duration_s=5)
    monkeypatch.chdir(tmp_path)
    status, _, error = run_cli("export", *words)
    assert status == 2
    assert message in error
    assert not list(tmp_path.glob("*-set"))


def test_marks_in_troughs_are_pointed_out_with_the_way_out(tmp_path):
    def warning(*paths, kind="bilstm", **options):
        return " ".join(plan_export(paths, ExportOptions(kind, **options)).warnings())

    beats_s = beat_project(up := tmp_path / "up.bcgproj")
    down = make_project(
        tmp_path / "down.bcgproj", -pulses(beats_s, 60), 250, {"J": Beats.at(beats_s)}, [reviewed(0, 60)]
    )
    assert warning(up) == warning(down, invert=True) == warning(down, kind="auto") == ""
    assert warning(down).endswith("Invert the signal.")
    assert "/down point down" in warning(up, down)
    assert "opposite wave" in warning(up, down)


def test_nights_named_by_their_start_are_joined_by_their_folders_names(tmp_path):
    for seed, person in enumerate(["Ann", "Ann", "Bo"]):
        beat_project(tmp_path / f"{person}_152641750{seed}" / f"152641750{seed}.bcgproj", seed, 10)
    apart, joined = (plan_export([tmp_path], ExportOptions("bilstm", people=by)) for by in ("recording", "prefix"))
    assert (len(apart.subjects), len(joined.subjects)) == (3, 2)
    assert "1526417501 count as two people" in apart.warnings()[0]
    assert not joined.warnings()


def test_a_changed_set_needs_force_and_one_cut_short_does_not(tmp_path, run_cli):
    beat_project(tmp_path / "a.bcgproj", duration_s=20)
    words = ("export", tmp_path / "a.bcgproj", "--for", "window", "-o", tmp_path / "set")
    assert run_cli(*words)[0] == 0
    (tmp_path / "set/manifest.json").unlink()
    assert run_cli(*words)[0] == 0
    np.savez(tmp_path / "set/train-00001.npz", x=[1])
    status, _, said = run_cli(*words)
    assert (status, "train-00001.npz exists already" in said) == (2, True)
    assert list(np.load(tmp_path / "set/train-00001.npz")) == ["x"]
    assert run_cli(*words, "--force")[0] == 0


def test_a_renamed_recording_gives_the_same_examples(tmp_path, export):
    beat_project(tmp_path / "a.bcgproj", duration_s=20)
    _, before = export("window")
    (tmp_path / "a.edf").rename(tmp_path / "renamed.edf")
    assert np.array_equal(export("window")[1]["x"], before["x"])


def test_two_projects_of_one_recording_give_each_second_once(tmp_path, export):
    beats_s = beat_project(tmp_path / "all" / "a.bcgproj", spans=[reviewed(0, 40)])
    other = tmp_path / "all" / "Kim" / "a.bcgproj"
    make_project(other, tmp_path / "all" / "a.edf", 250, {"J": Beats.at(beats_s)}, [reviewed(20, 60)])
    start_s = export("bilstm", "all")[1]["start_s"]
    assert len(start_s) == len(set(start_s)) == 75 + 35
    assert plan_export([tmp_path / "all"], ExportOptions("bilstm")).left_out == (
        "Kim/a.bcgproj: The time that a.bcgproj labels too is taken from that project.",
    )


def test_a_study_gives_its_truths_and_its_subjects(tmp_path):
    for seed, name in enumerate("abcd"):
        beats_s = beat_project(tmp_path / f"{name}.bcgproj", seed, 20, [reviewed(0, 10)])
    make_project(tmp_path / "kim.bcgproj", tmp_path / "d.edf", 250, {"J": Beats.at(beats_s)}, [reviewed(10, 20)])
    study = Study.open(tmp_path)
    study.edit(["a.edf", "d.edf"], subject="Smith")
    study.leave_out(["c.edf"])
    assert "The raters of d.edf have not settled" in plan_export([tmp_path], ExportOptions("bilstm")).warnings()[0]
    study.edit("d.edf", truth=list(study.projects("d.edf"))[1])
    plan = plan_export([tmp_path], ExportOptions("bilstm"))
    subjects = {part.project.stem: part.subject for part in plan.parts}
    assert list(subjects) == ["a", "b", "kim"]
    assert subjects["a"] == subjects["kim"] != subjects["b"]
    assert "Smith" not in subjects["a"]


def test_each_sample_gets_the_target_of_its_interval(tmp_path, export):
    beats_s = np.delete(np.arange(0.51, 60), 30)
    make_project(tmp_path / "a.bcgproj", pulses(beats_s, 60), 250, {"J": Beats.at(beats_s)}, [reviewed(0, 60)])
    manifest, examples = export("bilstm", split="time")
    arrays = manifest.arrays(tmp_path)
    is_known = manifest.put_interval_targets(arrays)
    time_s = examples["start_s"][:, None] + np.arange(96) / 32
    assert np.array_equal(arrays.y[is_known], ((time_s > 29.51) & (time_s < 32.51))[is_known])
    assert not is_known[:4].any()
    assert is_known[4:70].all()
