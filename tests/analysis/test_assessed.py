import math

import numpy as np
import pytest

from bcgview.analysis.assessed import judged_text, not_assessed
from bcgview.analysis.night import Night
from bcgview.analysis.rhythm.screening import adopt_screening, screen
from bcgview.analysis.rhythm.verdicts import judge
from bcgview.core.beats import Beats, Origin
from bcgview.core.findings import FindingKind, Suspicion, Verdict
from bcgview.core.labels import Labels
from bcgview.core.segments import Segment, SegmentKind, Segments
from bcgview.gui.panels.findings.wording import burden_text
from tests.rhythm_cases import night_screening, simulated_night, with_beats


def screened(af_until_s):
    """Five minutes of clear J-peaks, a second apart."""
    spans = [Segment(0, af_until_s, SegmentKind.RHYTHM, "af", Origin.AUTO, "intervals")]
    spans += [Suspicion(FindingKind.AF, 0.9).span(0, af_until_s, "intervals")]
    spans += [Segment(af_until_s, 300, SegmentKind.RHYTHM, "normal", Origin.AUTO, "intervals")] * (af_until_s < 300)
    return Night(with_beats(300)[0], Labels({"J": Beats.at(np.arange(0.5, 300), 0.99)}, Segments(spans)))


@pytest.mark.parametrize("verdict", [None, Verdict.CONFIRMED, Verdict.REJECTED])
def test_pvcs_are_not_assessed_in_what_was_screened_as_af_throughout(verdict):
    night = screened(300)
    assert judged_text(night) == "the one finding not judged"
    if verdict:
        night = Night(night.recording, night.labels.apply(judge(night.labels, night.findings, verdict, "Kim", 300)))
        assert judged_text(night) == "the one finding judged"
    assert math.isnan(night.burden.pvc_percent)
    assert "AF" in not_assessed(night)["PVCs"]
    assert "PVCs not assessed in AF" in burden_text(night.burden, 300)
    assert night.hours[0].pvcs is None


def test_the_pvc_burden_leaves_out_the_beats_of_an_episode_of_af():
    night = screened(120)
    assert (night.burden.pvc_percent, night.burden.readable_beats) == (0, 180)
    assert "2 min" in not_assessed(night)["PVCs during AF"]
    assert "PVCs" not in not_assessed(night)


def test_confirming_the_pvcs_and_screening_again_leaves_their_burden():
    truth, labels = simulated_night()
    labels = labels.apply(adopt_screening(labels, night_screening()))
    before = Night(truth.recording, labels)
    labels = labels.apply(judge(labels, before.having(None, FindingKind.PVC), Verdict.CONFIRMED, "Kim", 900))
    labels = labels.apply(adopt_screening(labels, screen(truth.recording, labels, in_process=True)))
    assert Night(truth.recording, labels).burden.pvc_percent == pytest.approx(before.burden.pvc_percent, rel=0.02)


def test_the_moment_before_an_imported_rhythm_is_no_automatic_episode():
    truth, labels = simulated_night()
    screened_af = Night(truth.recording, labels.apply(adopt_screening(labels, night_screening()))).findings
    onset_s = next(each.start_s for each in screened_af if each.kind is FindingKind.AF)
    imported = Segment(onset_s + 0.2, 900, SegmentKind.RHYTHM, "af", Origin.IMPORTED, "a.atr")
    labels = Labels(labels.tracks, Segments([*labels.segments, imported]))
    night = Night(truth.recording, labels.apply(adopt_screening(labels, night_screening())))
    assert [each.author for each in night.having(None, FindingKind.AF)] == ["a.atr"]
