import numpy as np
import pytest

from bcgview.analysis.rhythm.screening import adopt_screening, stamp_of
from bcgview.core import beat_edits, span_edits
from bcgview.core.errors import UserError
from bcgview.core.progress import no_progress
from bcgview.io.project import Project, read_project_labels
from bcgview.io.project.locations import ANALYSIS_AUTHOR
from bcgview.study import same_wave
from bcgview.study.detection import detect_study
from bcgview.study.intake import STUDY_AUTHOR
from bcgview.study.rows import rows_of, survey_all
from bcgview.study.same_wave import bring_to_one_wave, survey
from bcgview.workflow.labelling import read_project, screen_rhythm
from tests.marked_study import I_S, K_S, L_S, from_j_s, marked_study


def standings(study):
    return {name: fit.standing for name, fit in survey(study).fits.items()}


@pytest.mark.parametrize("sign", [1, -1])
def test_strays_come_first_and_are_brought_to_j_whichever_way_up_the_sensor_is(tmp_path, sign):
    study = marked_study(tmp_path, [0, 0, 0, 0, K_S, I_S, L_S], sign)
    assert survey(study).sign == sign
    assert list(standings(study).values()) == ["other sign"] * 2 + ["other wave"] + ["same"] * 4
    assert sorted(bring_to_one_wave(study)) == ["4.csv", "5.csv", "6.csv"]
    np.testing.assert_allclose([from_j_s(study, seed) for seed in range(7)], 0, atol=0.004)
    assert [row.wave for row in rows_of(study)] == ["same"] * 7
    assert bring_to_one_wave(study) == []


def test_a_persons_work_and_an_open_project_are_flagged_and_left(tmp_path):
    study = marked_study(tmp_path, [0, 0, 0, K_S, K_S])
    with Project.open(study.truth("3.csv")) as project:
        project.commit(span_edits.mark_reviewed(project.labels, 0, 10, "Ada"), "Ada")
    before = [study.truth(name).read_bytes() for name in ("3.csv", "4.csv")]
    with Project.open(study.truth("4.csv")):
        assert bring_to_one_wave(study) == []
    assert [study.truth(name).read_bytes() for name in ("3.csv", "4.csv")] == before
    assert survey(study).text.endswith("The others: other sign 2.")
    study.set_project("3.csv", "Ada", study.truth("3.csv"))
    assert "placed or reviewed" in same_wave.question_before_moving(study, "3.csv", "Ada")
    with pytest.raises(UserError, match="only Ada"):
        same_wave.question_before_moving(study, "3.csv", "Ben")


def test_one_person_has_one_vote_and_the_study_can_overrule_it(tmp_path):
    study = marked_study(tmp_path, [0, 0, K_S, K_S, K_S])
    assert survey(study).sign == -1
    study.edit(["2.csv", "3.csv", "4.csv"], subject="A")
    assert survey(study).sign == 1
    study.set_fact(same_wave.SIGN_FACT, "troughs")
    assert survey(study).sign == -1


def test_an_edit_makes_the_column_unknown_until_the_signal_is_read(tmp_path):
    study = marked_study(tmp_path, [0, 0, 0])
    survey(study)
    with Project.open(study.truth("0.csv")) as project:
        some = project.labels.beats("J")[::3]
        project.commit(beat_edits.move_beats(project.labels, "J", some, some.time_s + K_S, "Ada"), "Ada")
    assert [row.wave for row in rows_of(study)] == [None, "same", "same"]
    assert [row.wave for row in survey_all(study)] == ["mixed waves", "same", "same"]
    study.recording("2.csv").unlink()
    assert (standings(study), list(survey(study).problems)) == ({"0.csv": "mixed waves", "1.csv": "same"}, ["2.csv"])


def test_a_move_is_screened_again_and_undone_whole_but_not_under_a_later_edit(tmp_path):
    study = marked_study(tmp_path, [K_S])
    found = read_project(path := study.truth("0.csv"))
    with Project.open(path) as project:
        screening = screen_rhythm(found.recording, found.labels, "", no_progress, in_process=True)
        project.commit(adopt_screening(found.labels, screening), ANALYSIS_AUTHOR)
    before = read_project_labels(path)
    move = same_wave.move_to_wave(study, "0.csv", -K_S, "Ada")
    assert stamp_of(read_project_labels(path)) not in (None, stamp_of(before))
    same_wave.undo_move(move, "Ada")
    assert (read_project_labels(path).tracks, stamp_of(read_project_labels(path))) == (before.tracks, stamp_of(before))
    move = same_wave.move_to_wave(study, "0.csv", -K_S, "Ada")
    with Project.open(path) as project:
        project.commit(span_edits.mark_reviewed(project.labels, 0, 10, "Ada"), "Ada")
    with pytest.raises(UserError, match="edited since"):
        same_wave.undo_move(move, "Ada")


@pytest.mark.parametrize(("author", "wave"), [(STUDY_AUTHOR, "same"), (ANALYSIS_AUTHOR, "other sign")])
def test_detection_ends_on_one_wave_but_leaves_projects_that_were_taken_in(tmp_path, author, wave):
    study = marked_study(tmp_path, [0, 0, K_S], author=author)
    detect_study(study)
    rows = [row.to_json(tmp_path) for row in survey_all(study)]
    assert [(row["wave"], row["state"], row["raters"]) for row in rows[1:]] == [
        (each, "detected", []) for each in ("same", wave)
    ]
    assert bring_to_one_wave(study, analyses_too=True) == ["2.csv"] * (wave != "same")
