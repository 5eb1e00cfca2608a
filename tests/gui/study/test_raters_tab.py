import numpy as np
import pytest
from PySide6.QtWidgets import QWidget

from bcgview.analysis.review.vouching import vouch_by_reference
from bcgview.core.span_edits import mark_reviewed
from bcgview.gui.study.context import StudyContext
from bcgview.gui.study.raters_tab import RatersTab
from bcgview.io.project import Project
from bcgview.study.detection import project_for
from tests.marked_study import marked_study


def test_it_says_why_less_is_compared_than_both_have_as_reviewed(qtbot, tmp_path):
    study, owner = marked_study(tmp_path / "study", [0]), QWidget()
    for rater, seen_s in (("AB", 20), ("CD", 50)):
        with Project.open(project_for(study, "0.csv", rater)) as project:
            project.commit(mark_reviewed(project.labels, 0, seen_s, rater), rater)
            project.commit(vouch_by_reference(project.labels, np.array([[seen_s, 60.0]]), rater), rater)
    tab = RatersTab(StudyContext(study, lambda: "AB", owner))
    qtbot.addWidget(tab)
    tab.show()
    qtbot.waitUntil(lambda: bool(tab.pairings), timeout=30_000)
    assert tab.pairings[0].counts.compared_s == pytest.approx(20)
    assert "Sure beats is neither compared" in tab.message.text()
