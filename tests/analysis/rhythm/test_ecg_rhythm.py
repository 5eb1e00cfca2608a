"""AF from the ECG. The leads here are simulated."""

from dataclasses import replace

import numpy as np
import pytest

from bcgview.analysis.night import Night
from bcgview.analysis.rhythm.screening import adopt_screening, screen, stamp_of
from bcgview.core.beats import Beats, Origin
from bcgview.core.findings import FindingKind
from bcgview.core.labels import Labels
from bcgview.core.recording import Channel, Recording, Role
from bcgview.core.segments import Segment, SegmentKind, Segments
from bcgview.simulate.waves import bumps, impulses
from tests.rhythm_cases import night_screening, simulated_night

FS = 250.0
P, QRST = [[-0.17, 0.12, 0.022]], [[0, 1, 0.012], [0.25, 0.25, 0.045]]
WIDE_ONSET = [[-0.1, -0.4, 0.018], [-0.05, 0.4, 0.018]]


def chaotic_ecg(waves):
    random = np.random.default_rng(0)
    time_s = np.cumsum(random.uniform(0.55, 1.15, 150))
    spikes = impulses(time_s, 1.0, int((time_s[-1] + 1) * FS), FS)
    lead = np.convolve(spikes, bumps(np.arange(-125, 126) / FS, waves), "same") + random.normal(0, 0.02, len(spikes))
    return Recording((Channel("ECG", Role.ECG, FS, lead),)), Labels({"R": Beats.at(time_s, confidence=1.0)})


@pytest.mark.parametrize(("waves", "is_af"), [(QRST, True), (QRST + WIDE_ONSET, True), (P + QRST, False)])
def test_the_same_chaotic_intervals_are_af_only_without_p_waves(waves, is_af):
    found = screen(*chaotic_ecg(waves), in_process=True)
    assert ((found.label[:8] == "af") == is_af).all()
    columns = found.columns()
    assert (set(columns["source"][:8]), set(columns["bcg_label"])) == ({"ecg"}, {""})


def test_the_ecg_decides_beside_a_poor_bcg_and_the_bcg_where_the_lead_is_lost():
    truth, labels = simulated_night()
    (true_af,) = (span for span in truth.segments if span.text == "af")
    poor = replace(labels, tracks={**labels.tracks, "J": labels.beats("J").changed(confidence=0.3)})
    found = screen(truth.recording, poor, in_process=True)
    assert set(found.columns()["bcg_label"]) == {"unreadable"}
    (af,) = Night(truth.recording, poor.apply(adopt_screening(poor, found))).having(None, FindingKind.AF)
    assert (af.start_s, af.end_s) == pytest.approx((true_af.start_s, true_af.end_s), abs=5)

    lost = replace(labels, tracks={**labels.tracks, "R": labels.beats("R").between(0, 600)})
    found = screen(truth.recording, lost, in_process=True)
    assert (found.label[38:42].tolist(), found.source[38:42].tolist()) == (["af"] * 4, ["ecg", "ecg", "bcg", "bcg"])
    screened = lost.apply(adopt_screening(lost, found))
    assert len(Night(truth.recording, screened).having(None, FindingKind.AF)) == 1
    assert not stamp_of(screened).fits(replace(screened, tracks=labels.tracks))


def test_an_import_and_then_a_person_overrule_the_signals_whose_answers_are_kept():
    spans = [Segment(0, 45, SegmentKind.RHYTHM, "af", Origin.IMPORTED), Segment(15, 30, SegmentKind.RHYTHM, "normal")]
    columns = night_screening().with_verdicts(Labels(segments=Segments(spans))).columns()
    assert columns["label"][:3] == ["af", "normal", "af"]
    assert columns["source"][:4] == ["import", "person", "import", "ecg"]
    assert "af" not in columns["ecg_label"][:3] + columns["bcg_label"][:3]
