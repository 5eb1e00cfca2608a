import gzip
from datetime import UTC, datetime, timedelta

import edfio
import numpy as np
import openpyxl
import pytest
import scipy.io
import wfdb

from bcgview.core.beats import J_TRACK, R_TRACK, Beats, BeatType, Origin
from bcgview.core.errors import UserError
from bcgview.core.labels import Labels
from bcgview.core.recording import Channel, Recording, Role
from bcgview.core.segments import Segment, SegmentKind
from bcgview.io.labels.importing import (
    BeatUnit,
    ImportedLabels,
    LabelOptions,
    UnclearUnitError,
    companion_change,
    find_companion_labels,
    import_change,
    looks_like_labels,
    read_labels,
    within_recording,
)

START = datetime(2024, 3, 4, 23, 59, 0, tzinfo=UTC)
INTERVALS_S = np.random.default_rng(0).integers(200, 260, 300) / 250
BEATS_S = np.cumsum(INTERVALS_S).round(3)
RECORDING = Recording((Channel("BCG", Role.BCG, 250, np.zeros(250 * 280)),), START)
MOMENTS = [START + timedelta(seconds=time_s) for time_s in BEATS_S]


def lines(values, form="{}"):
    return "".join(form.format(value) + "\n" for value in values)


@pytest.fixture
def save(tmp_path):
    def save_as(content, name="marks.csv"):
        (tmp_path / name).write_bytes(content if isinstance(content, bytes) else content.encode())
        return tmp_path / name

    return save_as


SECONDS = "time_s\n" + lines(BEATS_S, "{:.3f}")
SAME = {
    "seconds": SECONDS,
    "no header": lines(BEATS_S),
    "utf-16": SECONDS.replace("\n", "\r\n").encode("utf-16"),
    "gzip": gzip.compress(SECONDS.encode()),
    "decimal commas": SECONDS.replace(".", ","),
    "decimal commas and no header": lines(BEATS_S).replace(".", ","),
    "semicolons": ("Schlag;Zeit [s];Höhe\n" + "".join(f"{n};{t};1.5\n" for n, t in enumerate(BEATS_S)))
    .replace(".", ",")
    .encode("cp1252"),
    "title, comments and blanks": "Beats of night 2\n\n# checked\n" + SECONDS.replace("\n", "\n\n", 9),
    "cut off": SECONDS + "27",
    "any order": "time_s\n" + lines(np.random.default_rng(0).permutation(BEATS_S)),
    "milliseconds": "time_ms\n" + lines(BEATS_S * 1000, "{:.0f}"),
    "unnamed milliseconds": lines(BEATS_S * 1000, "{:.0f}"),
    "samples": "sample\n" + lines(BEATS_S * 250, "{:.0f}"),
    "unnamed samples": lines(BEATS_S * 250, "{:.0f}"),
    "samples at a stated rate": "# fs: 500\nsample\n" + lines(BEATS_S * 500, "{:.0f}"),
    "unix seconds": lines(START.timestamp() + BEATS_S, "{:.3f}"),
    "unix milliseconds": "timestamp\n" + lines((START.timestamp() + BEATS_S) * 1000, "{:.0f}"),
    "iso dates": "when\n" + lines(moment.isoformat() for moment in MOMENTS),
    "times of day": "time\n" + lines(MOMENTS, "{:%H:%M:%S.%f}"),
    "elapsed": "Elapsed time\n" + lines(f"{int(t // 60)}:{t % 60:06.3f}" for t in BEATS_S),
    "with their intervals": "time,rr\n" + "".join(f"{t},{rr}\n" for t, rr in zip(BEATS_S, INTERVALS_S, strict=True)),
}


@pytest.mark.parametrize("way", SAME)
def test_each_way_of_saving_gives_the_same_beats(save, way):
    path = save(SAME[way])
    beats = read_labels(path, RECORDING).beats[J_TRACK]
    np.testing.assert_allclose(beats.time_s, BEATS_S, atol=1e-5)
    assert (set(beats.origin), set(beats.author)) == ({Origin.IMPORTED}, {"marks.csv"})
    assert looks_like_labels(path)


def test_workbooks_and_arrays(tmp_path):
    book = openpyxl.Workbook()
    for value in ("J peak (s)", *BEATS_S):
        book.active.append([value])
    book.save(tmp_path / "marks.xlsx")
    np.save(tmp_path / "marks.npy", BEATS_S)
    scipy.io.savemat(tmp_path / "marks.mat", {"bcg": np.sin(np.arange(900)), "peaks_j": BEATS_S * 500, "Fs": 500})
    for name in ("marks.xlsx", "marks.npy", "marks.mat"):
        np.testing.assert_allclose(read_labels(tmp_path / name, RECORDING).beats[J_TRACK].time_s, BEATS_S)


@pytest.mark.parametrize("text", [lines(INTERVALS_S), "RR\n" + lines(INTERVALS_S * 1000, "{:.0f}")])
def test_bare_intervals(save, text):
    np.testing.assert_allclose(read_labels(save(text)).beats[R_TRACK].time_s, np.r_[0, BEATS_S])


def test_a_straps_intervals_are_exact_within_runs_and_placed_by_their_stamps(save):
    kept = BEATS_S % 90 < 81
    late_s = np.random.default_rng(0).uniform(0, 0.4, 300)
    rows = [
        f"{m + timedelta(seconds=late):%Y/%m/%d %H:%M:%S},64,{rr}"
        for m, late, rr in zip(MOMENTS, late_s, INTERVALS_S, strict=True)
    ]
    found = read_labels(save("Timestamp,Heart Rate,RR Interval in seconds\n" + lines(np.array(rows)[kept])))
    errors_s = (
        found.beats[R_TRACK].time_s + (found.start_time - START.replace(tzinfo=None)).total_seconds() - BEATS_S[kept]
    )
    assert np.abs(errors_s).max() < 0.4
    assert len(found.run_starts_s) == 4
    assert np.count_nonzero(np.abs(np.diff(errors_s)) > 1e-5) <= 3


def test_samples_or_milliseconds_is_not_guessed(save):
    path = save(lines(BEATS_S[:100] * 500, "{:.0f}"))
    recording = Recording((Channel("BCG", Role.BCG, 500, np.zeros(500 * 280)),))
    with pytest.raises(UnclearUnitError, match="samples or milliseconds"):
        read_labels(path, recording)
    found = read_labels(path, recording, LabelOptions(unit=BeatUnit.SAMPLES, track=R_TRACK))
    np.testing.assert_allclose(found.beats[R_TRACK].time_s, BEATS_S[:100])


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (SECONDS.replace(f"\n{BEATS_S[9]:.3f}", "\nabout 9"), 'Line 11 has "about 9"'),
        ("rr_ms\n800\n810\nNaN\n790\n805\n", "line 4 is missing"),
        ("start_s,end_s,label\n1,2,a\n9,8,b\n", "line 3 ends before"),
        ("time_s,BCG\n" + lines(np.arange(900) / 100, "{},1.5"), "too close for heartbeats"),
        (lines(START.timestamp() + 9000 + BEATS_S), "outside the recording"),
    ],
    ids=range(5),
)
def test_what_cannot_be_placed_is_refused(save, text, cause):
    with pytest.raises(UserError, match=cause):
        within_recording(read_labels(save(text), RECORDING), RECORDING)


def test_types_and_spans_of_other_programs(save):
    beats = read_labels(save("r_peak,symbol\n1.0,N\n1.2,+\n1.8,V\n2.7,A\n3.5,PVC\n")).beats[R_TRACK]
    assert beats.type.tolist() == [BeatType.NORMAL, BeatType.PVC, BeatType.OTHER_ECTOPIC, BeatType.PVC]
    spans = read_labels(save("onset\tduration\ttrial_type\n5\t2\tOut of bed\n9\t30\tSupine\n40\t0\tcough\n")).segments
    assert [(each.start_s, each.end_s, each.kind, each.text) for each in spans] == [
        (5, 7, SegmentKind.EMPTY_BED, ""),
        (9, 39, SegmentKind.POSTURE, "supine"),
        (40, 40, SegmentKind.NOTE, "cough"),
    ]


def test_a_records_annotations_become_the_working_track(tmp_path):
    wfdb.wrsamp("100", 250, ["mV"], ["II"], np.sin(np.arange(2500.0))[:, None], fmt=["16"], write_dir=str(tmp_path))
    samples, symbols, texts = np.array([0, 250, 1500, 1600, 2000]), list("+NV+N"), ["(N", "", "", "(AFIB", ""]
    wfdb.wrann("100", "atr", samples, symbols, aux_note=texts, write_dir=str(tmp_path))
    (path,) = find_companion_labels(tmp_path / "100.dat")
    labels = Labels().apply(companion_change(path, RECORDING, Labels()))
    assert labels.beats(R_TRACK) == Beats.at([1, 6, 8], type=[0, 1, 0], origin=Origin.IMPORTED, author="100.atr")
    assert [(each.start_s, each.end_s, each.text) for each in labels.segments] == [(0, 6.4, "normal"), (6.4, 280, "af")]
    assert looks_like_labels(path)
    assert not looks_like_labels(tmp_path / "100.dat")


def test_beats_among_another_programs_edf_annotations(tmp_path):
    annotations = [edfio.EdfAnnotation(time_s, None, "R-peak") for time_s in BEATS_S]
    edfio.Edf([], annotations=annotations).write(tmp_path / "beats.edf")
    np.testing.assert_allclose(read_labels(tmp_path / "beats.edf").beats[R_TRACK].time_s, BEATS_S)


def test_a_vendors_files_are_references_only(save):
    unix_s, labels = int(START.timestamp()), Labels()
    signal = save(lines(np.arange(2000) % 97 + 600), f"{unix_s}.csv")
    save(lines(unix_s + BEATS_S), "jpeaks.csv")
    save("".join(f"{unix_s + n},{level}\n" for n, level in enumerate([0, 1, 1, 2, 0, 0])), "movementvalues.csv")
    save(f"{unix_s},61.5\n{unix_s + 30},-1.0\n", "heartrates.csv")
    for path in find_companion_labels(signal):
        labels = labels.apply(companion_change(path, RECORDING, labels))
    assert ([len(run.beats) for run in labels.runs.values()], labels.tracks) == ([300], {})
    assert [(each.start_s, each.end_s, each.text or each.kind) for each in labels.segments] == [
        (0, 30, "Reference heart rate 61.5 bpm"),
        (1, 3, SegmentKind.MOTION_1),
        (3, 4, SegmentKind.MOTION_2),
    ]
    assert not looks_like_labels(signal)


def test_beats_kept_for_comparison_do_not_mark_the_working_track_as_reviewed():
    found = ImportedLabels({J_TRACK: Beats.at(BEATS_S)}, (Segment(0, 50, SegmentKind.REVIEWED, track=J_TRACK),))
    assert import_change(found, "marks.csv", Labels(), adopt=False).segments_added == ()
    assert import_change(found, "marks.csv", Labels(), adopt=True).segments_added == found.segments


@pytest.mark.parametrize(("first_s", "is_said"), [(1.0, False), (-90_000.0, True)])
def test_intervals_that_miss_the_recording_are_kept_but_say_so(first_s, is_said):
    found = ImportedLabels({R_TRACK: Beats.at(first_s + np.arange(20))}, run_starts_s=(first_s,))
    kept = within_recording(found, RECORDING)
    assert len(kept.beats[R_TRACK]) == 20
    assert any("None of its beats" in note for note in kept.notes) == is_said
