from bcgview.core.segments import Segment, SegmentKind
from bcgview.core.span_edits import span_change
from bcgview.io.project import Project
from bcgview.study.figures import study_rows
from tests.small_study import two_nights_and_a_new_one


def test_a_scored_night_has_its_sleep_and_a_row_for_each_stage(tmp_path):
    study = two_nights_and_a_new_one(tmp_path / "study")
    stages = [Segment(0, 30, SegmentKind.STAGE, "wake"), Segment(30, 90, SegmentKind.STAGE, "rem")]
    with Project.open(study.truth("b.edf")) as project:
        project.commit(span_change(project.labels, "Score", (), stages), "AB")
    rows = {(row["recording"], row["condition"]): row for row in study_rows(study)}
    whole, rem = rows["b.edf", "all"], rows["b.edf", "REM (stage)"]
    assert (whole["sleep_min"], whole["unscored_min"], whole["rem_percent"], whole["bed_exits"]) == (1, 0.5, 100, 0)
    assert (rem["duration_min"], "sleep_min" in rem, "heart_rate_bpm" in rem) == (1, False, True)
    assert "sleep_min" not in rows["a.edf", "all"]
    assert "events_per_hour_of_sleep" not in whole
