"""Hypnograms and scored events come in as such, and go out again."""

import csv
from collections import Counter

import edfio
import numpy as np
import pytest

from bcgview.analysis.sleep import Sleep
from bcgview.core.errors import UserError
from bcgview.core.labels import Labels
from bcgview.core.recording import Channel, Recording, Role
from bcgview.core.segments import Segment, SegmentKind, Segments
from bcgview.core.sleep import score_event, score_stage
from bcgview.io.formats.edf.writer import write_edf
from bcgview.io.labels.exporting import ExportFormat, export_labels
from bcgview.io.labels.importing import (
    find_companion_labels,
    import_change,
    looks_like_labels,
    read_labels,
    within_recording,
)


def flat(duration_s):
    return Recording((Channel("BCG", Role.BCG, 1.0, np.zeros(duration_s, np.float32)),))


def imported(path, recording, labels=Labels()):  # noqa: B008
    found = within_recording(read_labels(path, recording), recording)
    return labels.apply(import_change(found, path.name, labels, adopt=True))


def rows(spans):
    return [(span.start_s, span.end_s, span.kind.value, span.text) for span in sorted(spans)]


def table(tmp_path, text, name="scored.csv"):
    (tmp_path / name).write_text(text)
    return tmp_path / name


def annotated(tmp_path, *annotations):
    edfio.Edf([], annotations=[edfio.EdfAnnotation(*each) for each in annotations]).write(tmp_path / "scored.edf")
    return tmp_path / "scored.edf"


def assert_survives_export(labels, recording, folder):
    for format in ExportFormat:
        main = export_labels(folder / f"out{format.suffix}", format, recording, labels)[0]
        assert imported(main, recording).segments == labels.segments, format


def test_a_real_hypnogram_keeps_every_stage_through_export(shared_data, tmp_path):
    path, recording = shared_data / "formats/edfio/SC4001EC-Hypnogram.edf", flat(86_400)
    names = dict(zip("W1234R?", ("wake", "n1", "n2", "n3", "n4", "rem", "unscored"), strict=True))
    expected = [
        (each.onset, each.onset + each.duration, "sleep-stage", names[each.text[-1]])
        for each in edfio.read_edf(path).annotations
    ]
    labels = imported(path, recording)
    assert rows(labels.segments) == expected
    times = Sleep(labels, 86_400).times
    assert times.sleep_s == sum(end - start for start, end, _, stage in expected if stage not in ("wake", "unscored"))
    assert times.unscored_s == 6900
    assert_survives_export(labels, recording, tmp_path)


@pytest.mark.parametrize("night", ["S18-1", "S22-1"])
def test_a_real_table_of_stages_keeps_them_through_export(shared_data, tmp_path, night):
    path, expected = shared_data / f"nights-sleep/{night}.truth.csv", Counter()
    for row in csv.DictReader(path.read_text().splitlines()):
        expected[row["label"]] += float(row["end_s"]) - float(row["start_s"])
    labels = imported(path, recording := flat(40_000))
    assert {stage: np.diff(each).sum() for stage, each in Sleep(labels, 40_000).hypnogram.items()} == expected
    assert_survives_export(labels, recording, tmp_path)


def test_every_stage_and_event_survives_export(tmp_path):
    stages = ["Sleep stage W", "Sleep stage N1", "Sleep stage 3", "Sleep stage 4", "Movement time", "Sleep stage ?"]
    events = ["Obstructive Apnea", "Apnea Central", "Mixed apnoea|MixedApnea", "Apnea", "Hypopnea", "Arousal (ASDA)"]
    path = annotated(
        tmp_path,
        *((30 * n, 30, text) for n, text in enumerate(stages)),
        *((200 + 20 * n, 12, text) for n, text in enumerate(events)),
        (400, None, "Lights Off"),
        (410, None, "Lights on"),
        (420, 5, "Apnoea alarm was tested"),
    )
    labels = imported(path, flat(600))
    assert [(kind, text) for *_, kind, text in rows(labels.segments)] == [
        *(("sleep-stage", stage) for stage in ("wake", "n1", "n3", "n4", "movement", "unscored")),
        *(("apnoea", kind) for kind in ("obstructive", "central", "mixed", "unspecified")),
        *(("hypopnoea", ""), ("arousal", ""), ("lights", "off"), ("lights", "on"), ("note", "Apnoea alarm was tested")),
    ]
    assert_survives_export(labels, flat(600), tmp_path)


@pytest.mark.parametrize(
    "text",
    [
        "onset,duration,stage\n0,30,W\n30,30,W\n60,30,2\n120,30,R\n",
        "start_s,end_s,label\n0,60,Wake\n60,90,NREM2\n120,150,REM\n",
        "epoch,stage\n1,W\n2,W\n3,N2\n5,R\n",
        "Epoch;Time;Sleep stage\n1;0:00:00;W\n2;0:00:30;W\n3;0:01:00;S2\n5;0:02:00;REM\n",
        "time_s,stage\n0,W\n30,W\n60,N2\n120,R\n",
    ],
)
def test_tables_of_epochs_leave_a_missing_one_unscored(tmp_path, text):
    path = table(tmp_path, text)
    assert looks_like_labels(path)
    expected = [(0, 60, "sleep-stage", "wake"), (60, 90, "sleep-stage", "n2"), (120, 150, "sleep-stage", "rem")]
    assert rows(imported(path, flat(600)).segments) == expected


def test_stages_without_a_length_last_until_the_next_and_a_bare_r_is_no_beat(tmp_path):
    stages = ["W", "N2", *"RRRRRR", "N1"]
    found = read_labels(annotated(tmp_path, *((30 * n, None, text) for n, text in enumerate(stages))), flat(600))
    assert not found.beats
    assert [(span.end_s, span.text) for span in found.segments] == [(30, "wake"), (60, "n2"), (240, "rem"), (270, "n1")]
    assert "without a length" in found.notes[0]


def test_bare_numbers_and_strange_names_are_never_guessed(tmp_path):
    found = read_labels(table(tmp_path, "start_s,end_s,stage\n0,30,0\n30,60,2\n60,90,4\n"))
    assert {span.kind for span in found.segments} == {SegmentKind.NOTE}
    assert "4 may be REM" in found.notes[0]
    with pytest.raises(UserError, match="4 may be REM"):
        read_labels(table(tmp_path, "epoch,stage\n1,0\n2,2\n3,4\n"))
    found = read_labels(table(tmp_path, "start_s,end_s,stage\n0,30,W\n30,60,5\n60,90,-1\n"))
    assert [span.kind.value for span in sorted(found.segments)] == ["sleep-stage", "note", "note"]
    assert "counts as unscored" in found.notes[0]
    with pytest.raises(UserError, match="line 4 is missing or out of order"):
        read_labels(table(tmp_path, "time_s,stage\n0,W\n60,W\n30,N1\n90,N1\n120,N1\n150,N2\n"))


def test_outside_a_hypnogram_its_short_names_mean_what_they_did(tmp_path):
    text = "start_s,end_s,label\n0,5,1\n5,9,2\n10,15,R\n20,25,light\n30,35,movement time\n40,45,central\n"
    kinds = [span.kind.value for span in sorted(read_labels(table(tmp_path, text)).segments)]
    assert kinds == ["note", "note", "note", "note", "motion-1", "note"]
    beats = table(tmp_path, "time_s,stage\n" + "".join(f"{0.9 * n + n % 2 / 10:.2f},N2\n" for n in range(50)))
    assert len(read_labels(beats).beats["J"]) == 50
    signal = table(tmp_path, "time_s,bcg,stage\n" + "".join(f"{n / 100},{n % 7},N2\n" for n in range(500)))
    assert not looks_like_labels(signal)


def test_a_stage_that_was_stored_as_a_note_stays_one(tmp_path):
    labels = Labels(segments=Segments([Segment(0, 30, SegmentKind.NOTE, "Sleep stage W")]))
    assert not Sleep(labels, 60).hypnogram
    assert_survives_export(labels, flat(60), tmp_path)


def test_an_import_replaces_an_earlier_one_and_yields_to_a_person(tmp_path):
    recording = flat(600)
    labels = imported(table(tmp_path, "start_s,end_s,label\n0,150,N1\n10,25,Apnea\n200,215,Apnea\n"), recording)
    labels = labels.apply(score_stage(labels, 30, 60, "wake", "AB"))
    labels = labels.apply(score_event(labels, Segment(203, 220, SegmentKind.HYPOPNOEA, author="AB")))
    second = table(tmp_path, "start_s,end_s,label\n0,120,N2\n12,27,Central apnea\n200,215,Apnea\n", "second.csv")
    labels = imported(second, recording, labels)
    assert [(start, end, text or kind) for start, end, kind, text in rows(labels.segments)] == [
        *((0, 30, "n2"), (12, 27, "central"), (30, 60, "wake")),
        *((60, 120, "n2"), (120, 150, "n1"), (203, 220, "hypopnoea")),
    ]
    assert imported(second, recording, labels).segments == labels.segments


def test_a_hypnogram_beside_a_recording_opens_with_it(tmp_path):
    write_edf(tmp_path / "night.edf", flat(60))
    beside = table(tmp_path, "epoch,stage\n1,W\n2,N1\n", "night.hypnogram.csv")
    assert find_companion_labels(tmp_path / "night.edf") == [beside]
