import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from bcgview.analysis.night import Night
from bcgview.analysis.rhythm.screening import adopt_screening
from bcgview.analysis.rhythm.spans import rhythm_spans
from bcgview.analysis.rhythm.verdicts import judge
from bcgview.core.beat_edits import retype_beats
from bcgview.core.beats import BeatType, Origin
from bcgview.core.findings import FindingKind, Verdict
from tests.rhythm_cases import findings_of, night_screening, simulated_night, with_beats


def screened(labels=None):
    labels = labels or simulated_night()[1]
    return labels.apply(adopt_screening(labels, night_screening()))


def after(labels, findings, verdict):
    return labels.apply(judge(labels, findings, verdict, "Kim", 900))


def human_spans(labels):
    return [(span.start_s, span.end_s, span.text) for span in rhythm_spans(labels) if span.origin is Origin.HUMAN]


@pytest.mark.parametrize(
    ("verdict", "text"),
    [(Verdict.CONFIRMED, "af"), (Verdict.REJECTED, "normal"), (Verdict.PVC, "pvc"), (Verdict.UNREADABLE, "unreadable")],
)
def test_a_verdict_on_af_is_a_persons_rhythm_span_and_outlives_a_new_screening(verdict, text):
    (af,) = findings_of(screened(), FindingKind.AF)
    labels = screened(after(screened(), [af], verdict))
    assert human_spans(labels) == [(af.start_s, af.end_s, text)]
    assert [(each.verdict, each.author) for each in findings_of(labels, FindingKind.AF)] == [(verdict, "Kim")]
    burden = Night(simulated_night()[0].recording, labels).burden
    assert (burden.af_confirmed_s, burden.af_unreviewed_s) == (af.length_s * (text == "af"), 0)
    assert night_screening().with_verdicts(labels).label[int(af.middle_s // 15)] == text


def test_a_confirmed_pvc_is_typed_on_both_tracks_until_it_is_rejected():
    first = findings_of(screened(), FindingKind.PVC)[0]
    labels = after(screened(), [first], Verdict.CONFIRMED)
    assert [(labels.confirmed(track).type == BeatType.PVC).sum() for track in "JR"] == [1, 1]
    assert [text for *_, text in human_spans(labels)] == ["pvc"]
    labels = screened(after(labels, findings_of(labels, FindingKind.PVC)[:1], Verdict.REJECTED))
    assert not any((labels.beats(track).type == BeatType.PVC).any() for track in "JR")
    assert [each.verdict for each in findings_of(labels, FindingKind.PVC)[:2]] == [Verdict.REJECTED, None]


def test_an_epoch_turns_normal_only_once_all_its_pvcs_are_rejected():
    pvcs = findings_of(screened(), FindingKind.PVC)
    epochs = [int(each.middle_s // 15) for each in pvcs]
    epoch = max(epochs, key=epochs.count)
    first, *others = (each for each, own in zip(pvcs, epochs, strict=True) if own == epoch)
    labels = after(screened(), others, Verdict.REJECTED)
    assert not human_spans(labels)
    assert human_spans(after(labels, [first], Verdict.REJECTED)) == [(15 * epoch, 15 * epoch + 15, "normal")]


def test_a_pvc_marked_on_the_ecg_confirms_its_finding():
    labels = screened()
    before = findings_of(labels, FindingKind.PVC)
    labels = labels.apply(retype_beats("R", labels.beats("R").nearest(before[0].middle_s - 0.2), BeatType.PVC, "Kim"))
    assert [each.verdict for each in findings_of(labels, FindingKind.PVC)] == [Verdict.CONFIRMED] + [None] * (
        len(before) - 1
    )


def test_a_rejected_pause_stays_rejected():
    recording, labels = with_beats(60, J=np.r_[1:21, 24:60])
    labels = after(labels, Night(recording, labels).findings, Verdict.REJECTED)
    assert [each.verdict for each in Night(recording, labels).findings] == [Verdict.REJECTED]


@settings(max_examples=20)
@given(st.lists(st.tuples(st.integers(-4, 4), st.sampled_from(Verdict)), min_size=1, max_size=5))
def test_any_verdicts_hold_undo_exactly_and_leave_one_rhythm_at_each_time(steps):
    labels = screened()
    for index, verdict in steps:
        finding = findings_of(labels)[index]
        change = judge(labels, [finding], verdict, "Kim", 900)
        assert labels.apply(change).apply(change.inverse()) == labels
        labels = labels.apply(change)
        for state in (labels, screened(labels)):
            (now,) = (each for each in findings_of(state, finding.kind) if each.start_s == finding.start_s)
            assert now.verdict is (Verdict.CONFIRMED if verdict.value == finding.kind.value else verdict)
            edges_s = [(span.start_s, span.end_s) for span in rhythm_spans(state)]
            assert [start for start, _ in edges_s] + [900] == [0] + [end for _, end in edges_s]
