import json
import shutil
from concurrent.futures import ThreadPoolExecutor

import pytest

from bcgview.analysis.night import Night
from bcgview.analysis.verdict import Grade, RecordingVerdict
from bcgview.cli.main import main
from bcgview.core.beats import Origin
from bcgview.core.errors import Cancelled, UserError
from bcgview.core.labels import Change, RecordChange
from bcgview.core.segments import Segment, SegmentKind
from bcgview.io.formats.edf.writer import write_edf
from bcgview.io.project import Project, copy_project, read_project_labels
from bcgview.study.batch import run_batch
from bcgview.study.detection import detect_study, project_for, release
from bcgview.study.intake import sole_recording
from bcgview.study.rows import findings_text, survey, survey_all
from bcgview.study.study import STUDY_FILE, Study

ANN, BOB = "ann.edf", "ward 2/=bob$x$.edf"


@pytest.fixture
def study(folder):
    study = Study.open(folder)
    detect_study(study, jobs=1)
    return study


def review(path, rater, end_s=40.0):
    span = Segment(0.0, end_s, SegmentKind.REVIEWED, "", Origin.HUMAN, rater, "J")
    with Project.open(path) as project:
        project.commit(Change("Review", segments_added=(span,)), rater)


def command(capsys, *words, status=0):
    with pytest.raises(SystemExit) as ended:
        main(["study", *map(str, words), "--json"])
    out, err = capsys.readouterr()
    assert ended.value.code == status, err
    return {row["recording"]: row for row in json.loads(out)["recordings"]} if out else err


def write_text(path, truth):
    path.write_text("".join(f"{value:.5f}\n" for value in truth.recording.channel("BCG").samples))


def test_the_command_lists_detects_and_survives_a_move(folder, capsys, truths, user_home):
    rows = command(capsys, folder)
    assert [(name, row["state"], row["project"], row["duration_s"]) for name, row in rows.items()] == [
        (ANN, "new", None, 40),
        (BOB, "new", None, 40),
    ]
    assert rows[ANN]["verdict"] is rows[ANN]["findings"] is rows[ANN]["reviewed_share"] is None
    assert not list(user_home.glob("cache/signals/*"))
    rows = command(capsys, folder, "--detect", "-j", 1)
    assert (rows[BOB]["state"], rows[BOB]["project"]) == ("detected", f"{BOB}.bcgproj")
    assert len(read_project_labels(folder / rows[ANN]["project"]).beats("J")) == pytest.approx(
        len(truths[0].j_beats), abs=2
    )
    before = (folder / rows[ANN]["project"]).read_bytes()
    moved = shutil.copytree(folder, folder.with_name("moved"), copy_function=shutil.copy)
    shutil.rmtree(folder)
    assert command(capsys, moved, "--detect") == rows
    assert (moved / rows[ANN]["project"]).read_bytes() == before


def test_a_wrong_rate_is_put_right_but_never_under_a_persons_work(tmp_path, capsys, truths):
    (folder := tmp_path / "text").mkdir()
    for name, truth in zip(("a.csv", "b.csv"), truths, strict=True):
        write_text(folder / name, truth)
    assert "rate" in command(capsys, folder, "--detect", "-j", 1, status=2)["a.csv"]["problem"]
    command(capsys, folder, "--detect", "--fs", 200, "-j", 1)
    review(folder / "a.csv.bcgproj", "AB", 10.0)
    assert "Detect again" in command(capsys, folder, "--fs", 250)["b.csv"]["problem"]
    rows = command(capsys, folder, "--detect", "-j", 1)
    assert [(row["duration_s"], row["state"], row["problem"]) for row in rows.values()] == [
        (50, "in review", None),
        (40, "detected", None),
    ]
    assert "nonesuch" in command(capsys, folder, "--detector", "nonesuch", status=2)
    assert Study(folder).settings.detector == "auto"


def test_only_recordings_are_rows_and_an_unreadable_one_says_why(folder, truths):
    (folder / "ann.reference.csv").write_text("time_s\n" + "".join(f"{t:.3f}\n" for t in truths[0].r_beats.time_s))
    (folder / "people.csv").write_text("recording,subject,age\nann.edf,1,40\nbob.edf,2,50\n")
    (folder / "vitals.csv").write_text("start_s,heart_rate_bpm\n0,60\n30,61\n")
    (folder / "cut.edf").write_bytes((folder / ANN).read_bytes()[:300])
    (folder / "late.csv").touch()
    study = Study.open(folder)
    assert {row.name: bool(row.note) for row in survey_all(study, signals=False)} == {
        ANN: False,
        BOB: False,
        "cut.edf": True,
        "late.csv": True,
    }
    shutil.copy(folder / "ann.reference.csv", folder / "late.csv")
    write_text(folder / "new.csv", truths[1])
    study.update()
    assert set(study.entries) == {ANN, BOB, "cut.edf", "new.csv"}


def test_numbered_files_are_told_apart_by_what_they_hold(tmp_path, truths):
    write_text(tmp_path / "1.csv", truths[0])
    (tmp_path / "2.csv").write_text("".join(f"{t:.5f}\n" for t in truths[0].r_beats.time_s))
    write_text(tmp_path / "3.csv", truths[1])
    assert list(Study.open(tmp_path).entries) == ["1.csv", "3.csv"]


def test_the_states_follow_both_raters_and_the_signature(study):
    def seen():
        row = survey(study, ANN)
        return row.state, [rater for rater in ("AB", "CD", "EF") if row.needs(rater, study.asked_raters)]

    study.set_raters(["AB", "CD"])
    assert seen() == ("detected", ["AB", "CD", "EF"])
    project_for(study, ANN, "EF")
    release(study, ANN, "EF")
    assert not study.projects(ANN)
    review(first := project_for(study, ANN, "AB"), "AB")
    release(study, ANN, "AB")
    assert seen() == ("in review", ["CD"])
    second = project_for(study, ANN, "CD")
    assert not len(read_project_labels(second).reviewed("J"))
    assert read_project_labels(second).beats("J") == read_project_labels(first).beats("J")
    review(second, "CD", 10.0)
    assert (survey(study, ANN).raters, study.truth(ANN)) == ({"AB": 1.0, "CD": 0.25}, first)
    study.edit(ANN, truth="CD")
    assert (survey(study, ANN).reviewed_share, seen()) == (0.25, ("in review", ["CD"]))
    copy_project(first, settled := study.new_project_path(ANN, "settled"))
    study.set_settled(ANN, settled)
    assert (study.truth(ANN), seen()) == (settled, ("done", []))
    with Project.open(settled) as project:
        project.commit(Change("Sign", records=(RecordChange("signature", None, {"by": "AB"}),)), "AB")
    assert seen() == ("signed", [])


def test_a_normal_heart_is_said_to_be_so_where_breathing_was_not_assessed(study, monkeypatch):
    monkeypatch.setattr(Night, "was_looked_for", lambda night, kind: kind != "breathing-pause")
    study.truth(ANN).touch()
    figures = survey(study, ANN).figures
    assert (figures.findings, findings_text(figures)) == (None, "none in the heart; breathing not assessed")


def test_nothing_is_said_to_be_absent_from_a_recording_that_cannot_be_interpreted(study, monkeypatch):
    assert survey(study, ANN).figures.findings == {}
    monkeypatch.setattr(Night, "verdict", RecordingVerdict(Grade.NOT_INTERPRETABLE, "Too weak."))
    study.truth(ANN).touch()
    assert survey(study, ANN).figures.findings is None


def test_existing_projects_are_taken_in_unchanged(folder):
    run_batch(folder, folder / "results", jobs=1)
    (of_ann,), (of_bob,) = (list(folder.glob(f"results/patients/{name}*/*.bcgproj")) for name in ("ann", "ward"))
    copy_project(of_ann, beside := folder / "ann.edf.bcgproj")
    review(beside, "AB")
    review(of_ann, "CD", 10.0)
    before = {path: path.read_bytes() for path in folder.rglob("*.bcgproj")}
    detect_study(study := Study.open(folder), jobs=1)
    assert list(study.entries) == [ANN, BOB]
    assert (study.projects(ANN), study.truth(ANN), study.truth(BOB)) == ({"AB": beside, "CD": of_ann}, beside, of_bob)
    assert {path: path.read_bytes() for path in folder.rglob("*.bcgproj")} == before


def test_results_outside_the_folder_stay_found_when_it_moves(folder):
    run_batch(folder, results := folder.with_name("results"), jobs=1)
    Study.open(folder).update(elsewhere=results)
    (deeper := folder.with_name("deeper")).mkdir()
    study = Study.open(folder.rename(deeper / "moved"))
    assert study.truth(ANN).is_relative_to(results)
    assert [row.state for row in survey_all(study)] == ["detected", "detected"]


def test_a_renamed_recording_keeps_its_row_and_a_lost_file_is_named(study):
    study.edit(ANN, subject="S1")
    review(project_for(study, ANN, "AB"), "AB")
    study.recording(ANN).rename(study.folder / "anna.edf")
    study.truth(BOB).unlink()
    study.update()
    anna, bob = survey_all(study)
    assert (anna.name, anna.entry.subject, anna.state) == ("anna.edf", "S1", "done")
    assert "is missing" in bob.note
    study.leave_out([anna.name])
    assert list(Study.open(study.folder).entries) == [BOB]
    study.bring_back()
    assert study.entries[anna.name] == anna.entry


def test_a_recording_that_grew_is_detected_again(study, truths):
    write_edf(study.recording(ANN), truths[1].recording)
    assert survey(study, ANN).is_due
    detect_study(study, jobs=1)
    ann, bob = (read_project_labels(study.truth(name)).beats("J") for name in (ANN, BOB))
    assert ann.time_s == pytest.approx(bob.time_s)


def test_a_cancelled_detection_goes_on_where_it_stopped(folder):
    def stop(row, done, total):
        raise Cancelled

    with pytest.raises(Cancelled):
        detect_study(Study.open(folder), on_row=stop, jobs=1)
    first, done = (folder / f"{ANN}.bcgproj").stat().st_mtime_ns, []
    detect_study(study := Study.open(folder), on_row=lambda row, *_: done.append(row.name), jobs=1)
    assert (done, study.truth(ANN).stat().st_mtime_ns) == ([BOB], first)


def test_colleagues_edit_at_once_and_nothing_is_lost(folder):
    studies = [Study.open(folder) for _ in range(4)]
    content = json.loads((folder / STUDY_FILE).read_text())
    content["recordings"][ANN]["age"], content["funder"] = 40, "none"
    (folder / STUDY_FILE).write_text(json.dumps(content))
    with ThreadPoolExecutor(4) as pool:
        list(pool.map(lambda n: studies[n % 4].set_project(ANN, f"R{n}", folder / f"{n}.bcgproj"), range(24)))
    studies[0].edit(ANN, subject="S1")
    studies[1].edit(ANN, group="Müller")
    content = json.loads((folder / STUDY_FILE).read_text(encoding="utf-8"))
    stored = content["recordings"][ANN]
    assert (len(stored.pop("projects")), content["funder"]) == (24, "none")
    assert stored == {"subject": "S1", "group": "Müller", "age": 40}


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ('"raters": [],', '"raters": []', "line 5 is not valid JSON"),
        ('"ann.edf": {}', '"ann.edf": {"subject": 7}', '"subject" of "ann.edf" must be a text'),
        ('"ann.edf": {}', '"ann.edf": {}, "ann.edf": {}', '"ann.edf" twice'),
        ('"ann.edf": {}', '"ann.edf": {"truth": "AB"}', "who has no project"),
        ('"settings": {}', '"settings": {"fs": "fast"}', "a number above 0"),
        ('"format_version": 1', '"format_version": 2', "a later BCGView"),
    ],
)
def test_a_damaged_file_gets_a_sentence_and_stays(folder, old, new, cause):
    study = Study.open(folder)
    study.path.write_text(text := study.path.read_text().replace(old, new))
    for attempt in (lambda: Study.open(folder), lambda: study.edit(ANN, group="x")):
        with pytest.raises(UserError, match=cause):
            attempt()
    assert study.path.read_text() == text


@pytest.mark.parametrize(
    "content",
    [
        b"recording,subject,group\nann.edf,007,\n=bob$x$,M\xc3\xbcller,ill\n",
        b"Staff\r\n\r\nGroup;File name;Subject ID\r\n;C:\\data\\ANN.EDF;007\r\nill;ward 2\\=bob$x$.edf;M\xfcller\r\n",
        "file\tpatient\tgroup\nann\t007\n'=bob$x$.edf\tMüller\till\n".encode("utf-16"),
    ],
)
def test_people_come_from_a_table(folder, tmp_path, content):
    (study := Study.open(folder)).edit(ANN, group="well")
    (table := tmp_path / "people.csv").write_bytes(content)
    assert study.import_people(table) == "The table describes 2 of 2 recordings."
    assert [(each.subject, each.group) for each in Study(folder).entries.values()] == [
        ("007", "well"),
        ("Müller", "ill"),
    ]


def test_a_workbook_gives_groups_by_subject_and_doubts_are_named(folder, tmp_path):
    book, study = pytest.importorskip("openpyxl").Workbook(), Study.open(folder)
    (table := tmp_path / "people.csv").write_text("recording,subject\nann.edf,7\n=bob$x$.edf,07\neve.edf,8\n")
    note = study.import_people(table)
    assert '"eve.edf" (line 4)' in note
    assert '"07" and "7" count as two subjects' in note
    for row in (["Subject", "Group"], [7, "ill"]):
        book.active.append(row)
    book.save(tmp_path / "groups.xlsx")
    study.import_people(tmp_path / "groups.xlsx")
    assert [each.group for each in study.entries.values()] == ["ill", ""]
    table.write_text("recording,subject\nann.edf,1\nann,2\n")
    with pytest.raises(UserError, match=r"people\.csv: Lines 2 and 3"):
        study.import_people(table)
    assert Study(folder).entries[ANN].subject == "7"


def test_a_folder_may_be_one_recording(folder, tmp_path, truths):
    def sole(path):
        return sole_recording(path, lambda share: None)

    assert sole(folder) == (None, True)
    assert sole(folder / "ward 2") == (folder / "ward 2", True)
    (channels := tmp_path / "channels").mkdir()
    for name in ("left.csv", "right.csv"):
        write_text(channels / name, truths[0])
    assert sole(channels) == (channels, False)
    (channels / "right.csv").rename(channels / "ecg.csv")
    assert sole(channels) == (channels, True)
    assert not list(tmp_path.rglob(STUDY_FILE))
