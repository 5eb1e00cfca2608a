import json
import shutil
from dataclasses import replace

import numpy as np
import pytest

from bcgview.analysis.scoring import score_beats
from bcgview.core.beats import Beats, Origin
from bcgview.core.errors import Cancelled, UserError
from bcgview.core.labels import Labels
from bcgview.core.recording import Channel, Recording, Role
from bcgview.core.segments import Segment, SegmentKind, Segments
from bcgview.dsp.filters import resample
from bcgview.learn.profiles.lessons import lesson_in, listed_lesson
from bcgview.learn.profiles.teaching import learn, teach
from bcgview.plugin.catalog import load_catalog
from bcgview.plugin.model_card import SEAL_BYTES, seal_of, user_model_dir
from bcgview.plugin.runner import run_detector
from bcgview.simulate import simulate
from bcgview.simulate.ringing import ringing_bed
from bcgview.workflow.detecting import DetectionChoice, choice_again, detect
from tests.learning import heartbeats, make_project, reviewed

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")
FS = 250
K_LAG_S = 0.085


def sensor(samples, fs=FS, name="BCG"):
    return Recording((Channel(name, Role.BCG, fs, np.asarray(samples, float)),))


def found_by(name, recording, **options):
    return run_detector(name, recording, in_process=True, **options).run.beats.time_s


def lag_s(true_s, found_s):
    score = score_beats(true_s, found_s)
    assert score.f1 > 97
    return score.lag_s


@pytest.fixture(scope="module")
def night():
    return simulate(100)


@pytest.fixture(scope="module")
def samples(night):
    return np.asarray(night.recording.channel("BCG").samples)


@pytest.fixture(scope="module")
def j_s(night):
    return night.j_beats.time_s


@pytest.fixture
def files(tmp_path, samples, j_s):
    """The words that teach the trough after J from a bare list."""
    np.savetxt(tmp_path / "Jane Doe.csv", samples, "%.5f", header="BCG", comments="")
    np.savetxt(tmp_path / "marks.csv", j_s[j_s < 60] + K_LAG_S, "%.4f", header="time_s", comments="")
    return "teach", tmp_path / "Jane Doe.csv", "--fs", FS, "--beats", tmp_path / "marks.csv"


@pytest.fixture
def profile(samples, j_s):
    teach([listed_lesson(sensor(samples), j_s[j_s < 60] + K_LAG_S)], "bed")
    return user_model_dir() / "bed.bcgprofile"


def test_a_profile_is_a_detector_on_any_computer(run_cli, files, tmp_path, monkeypatch, j_s):
    status, printed, _ = run_cli(*files, "--name", "bed")
    assert status == 0
    assert "trough" in printed
    assert "held back" in printed
    saved = user_model_dir() / "bed.bcgprofile"
    assert b"Jane" not in saved.read_bytes()
    monkeypatch.setenv("BCGVIEW_HOME", str(tmp_path / "elsewhere"))
    user_model_dir().mkdir(parents=True)
    shutil.copy(saved, user_model_dir() / "ward.bcgprofile")
    assert ("ward", "detector") in [
        (each["name"], each["kind"]) for each in json.loads(run_cli("plugins", "--json")[1])
    ]
    assert run_cli("detect", *files[1:4], "--detector", "ward", "-o", tmp_path / "out.csv")[0] == 0
    found_s = np.loadtxt(tmp_path / "out.csv", delimiter=",", skiprows=1, usecols=0)
    assert lag_s(j_s, found_s) == pytest.approx(K_LAG_S, abs=0.01)


@pytest.mark.parametrize("fs", [64, 1000])
def test_it_keeps_to_the_wave_at_another_rate(profile, samples, j_s, fs):
    assert lag_s(j_s, found_by("bed", sensor(resample(samples, FS, fs), fs))) == pytest.approx(K_LAG_S, abs=0.01)


@pytest.mark.parametrize("way", [1, -1])
def test_r_peaks_teach_j_and_which_way_up(night, samples, j_s, way):
    r_s = night.r_beats.time_s
    taught = teach([listed_lesson(sensor(way * samples), r_s[r_s < 60])], "bed")
    assert taught.profile.wave.j_sign == way
    assert lag_s(j_s, found_by("bed", sensor(way * samples))) == pytest.approx(0, abs=0.01)


def test_marks_that_change_wave_and_have_holes_teach_the_commoner_wave(samples, j_s):
    marks_s = (j_s + np.where(j_s < 22, -0.08, K_LAG_S))[(j_s < 60) & (np.arange(len(j_s)) % 13 > 0)]
    assert teach([listed_lesson(sensor(samples), marks_s)], "bed").taught.f1 > 99
    assert lag_s(j_s, found_by("bed", sensor(samples))) == pytest.approx(K_LAG_S, abs=0.01)


def test_projects_teach_their_reviewed_beats_alone(run_cli, tmp_path, samples, j_s):
    beats = {"J": Beats.at(j_s + K_LAG_S * (j_s < 32))}
    projects = [make_project(tmp_path / f"{n}.bcgproj", n * samples, FS, beats, [reviewed(0, 31)]) for n in (1, 2)]
    status, printed, _ = run_cli("teach", *projects, "--name", "bed")
    assert status == 0
    assert "of 2 recordings" in printed
    assert lag_s(j_s, found_by("bed", sensor(samples))) == pytest.approx(K_LAG_S, abs=0.01)


def test_r_peaks_stand_in_until_a_minute_is_reviewed(night):
    def lesson(reviewed_s):
        spans = Segments().replaced((), (reviewed(0, reviewed_s),))
        return lesson_in(night.recording, Labels({"J": night.j_beats, "R": night.r_beats}, spans))

    assert (lesson(10).are_r_peaks, lesson(60).are_r_peaks) == (True, False)


@pytest.mark.parametrize(("origin", "least_s", "most_s"), [(Origin.AUTO, 90, 100), (Origin.HUMAN, 40, 50)])
def test_it_learns_where_the_detector_gave_up_but_not_where_a_person_did(night, origin, least_s, most_s):
    spans = Segments().replaced((), (Segment(0, 50, SegmentKind.UNREADABLE, origin=origin),))
    assert least_s < lesson_in(night.recording, Labels({"R": night.r_beats}, spans)).duration_s <= most_s


@pytest.mark.parametrize("way", [1, -1])
def test_a_filter_from_a_good_night_finds_a_poor_one_and_invents_no_heart(way):
    good, heart = ringing_bed(150, noise=0.5, seed=2)
    teach([listed_lesson(sensor(way * good, 128), heart.time_s[heart.time_s < 60], True)], "bed")
    poor = sensor(way * ringing_bed(150, noise=1.4, seed=2)[0], 128)
    assert score_beats(heart.time_s, found_by("bed", poor)).f1 > 90
    empty = sensor(way * ringing_bed(150, "none", noise=1.4, seed=2)[0], 128)
    assert len(found_by("bed", empty)) <= len(found_by("auto", empty))


def test_noise_teaches_nothing():
    taught = learn([listed_lesson(sensor(np.random.default_rng(0).normal(size=100 * FS)), heartbeats(60))])
    assert (taught.profile.wave, taught.profile.taps, taught.gain) == (None, None, 0)
    assert "do not fit" in taught.text()


@pytest.mark.parametrize(
    ("name", "marks_s", "cause"),
    [
        ("auto", None, "built in"),
        ("../up", None, "name must be"),
        ("bed", np.arange(1.0, 6.0), "Too few beats"),
        ("bed", heartbeats(60, 3, 0.8), "do not fit the signal"),
        ("bed", 500 + heartbeats(60), "outside the recording"),
    ],
)
def test_what_cannot_be_taught_gets_a_sentence(run_cli, files, name, marks_s, cause):
    if marks_s is not None:
        np.savetxt(files[-1], marks_s, "%.4f", header="time_s", comments="")
    status, _, said = run_cli(*files, "--name", name)
    assert (status, cause in said) == (2, True), said
    assert not list(user_model_dir().glob("*"))


def test_only_its_own_output_is_replaced_without_force(run_cli, files):
    assert [run_cli(*files, "--name", "bed")[0] for _ in range(2)] == [0, 0]
    shutil.copy(user_model_dir() / "bed.bcgprofile", user_model_dir() / "copied.bcgprofile")
    assert "--force" in run_cli(*files, "--name", "copied")[2]
    assert run_cli(*files, "--name", "copied", "--force")[0] == 0


def test_cancelling_saves_nothing(samples, j_s):
    def progress(share):
        if share > 0.3:
            raise Cancelled

    with pytest.raises(Cancelled):
        teach([listed_lesson(sensor(samples), j_s)], "bed", progress)
    assert not list(user_model_dir().glob("*"))


def test_a_damaged_or_later_file_gets_a_sentence(profile, samples):
    whole = profile.read_bytes()

    def resealed(old, new):
        content = whole.replace(old, new, 1)
        return content[:-SEAL_BYTES] + seal_of(content)

    for content, cause in {
        whole[:200]: "cut short",
        whole.replace(b"0.", b"1.", 1): "damaged",
        resealed(b'"bcgview_profile": 1', b'"bcgview_profile": 2'): "newer BCGView",
        resealed(b'"channel": 0', b'"channel": 7'): "no usable sensor profile",
        resealed(b'"taps": [[', b'"taps": [[NaN, '): "no usable sensor profile",
    }.items():
        profile.write_bytes(content)
        assert cause in " ".join(load_catalog().problems)
        with pytest.raises(UserError, match=cause):
            found_by("bed", sensor(samples))


def test_it_takes_its_own_channel_or_asks(profile, samples, j_s):
    own = sensor(samples).channels[0]
    other = replace(own, name="Foot", samples=-own.samples)
    assert lag_s(j_s, found_by("bed", Recording((other, own)))) == pytest.approx(K_LAG_S, abs=0.01)
    with pytest.raises(UserError, match="taught on BCG"):
        found_by("bed", Recording((other, replace(own, name="Head"))))


def test_detecting_again_keeps_the_profile(profile, samples, j_s):
    recording, labels = sensor(samples), Labels()
    for choice in (DetectionChoice("bed"), None):
        choice = choice or choice_again(recording, labels, "J")
        labels = labels.apply(detect(recording, labels, choice, lambda _: None, in_process=True).change_to(labels))
    assert lag_s(j_s, labels.beats("J").time_s) == pytest.approx(K_LAG_S, abs=0.01)
