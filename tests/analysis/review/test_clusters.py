from dataclasses import replace

import numpy as np
import pytest

from bcgview.analysis.review.clusters import STRAYS, cluster_beats
from bcgview.analysis.review.group_edits import accept_beats, move_landmark
from bcgview.core.beat_edits import retype_beats
from bcgview.core.beats import J_TRACK, R_TRACK, Beats, BeatType
from bcgview.core.labels import Labels
from bcgview.dsp.long_filter import filtered_channel
from bcgview.io.labels.importing import read_labels
from bcgview.io.readers import read_recording
from tests.reviewing import detected, night, spoilt, waves


def clustered(labels, track=J_TRACK, templates=None):
    return cluster_beats(waves()[track][0], labels, track, templates)


def times_of(clustering):
    return [np.sort(clustering.beats.time_s[cluster.members]) for cluster in clustering.clusters]


def test_the_pvcs_of_the_ecg_are_one_group():
    pvc_s = night().r_beats.time_s[night().r_beats.type == BeatType.PVC]
    groups = times_of(clustered(detected(ecg=True), R_TRACK))
    assert any(np.array_equal(group, pvc_s) for group in groups)
    assert len(groups) <= 4


def test_real_pvcs_are_kept_apart_from_normal_beats(shared_data):
    record = shared_data / "ecg-mitdb" / "106"
    lead = read_recording(record.with_suffix(".hea")).channels[0]
    beats = read_labels(record.with_suffix(".atr")).beats[R_TRACK]
    labels = Labels({R_TRACK: beats.changed(type=BeatType.NORMAL)})
    normal, *others = cluster_beats(filtered_channel(lead, (0.5, 40)), labels, R_TRACK).clusters
    is_pvc = beats.type == BeatType.PVC
    assert is_pvc[normal.members].mean() < 0.01
    assert is_pvc[np.concatenate([cluster.members for cluster in others])].mean() > 0.95
    assert others[0].earliness > 0.2 > normal.earliness


def test_marks_on_the_wrong_wave_are_a_group_that_moves_back():
    right = detected()
    true_s = right.beats(J_TRACK).between(0, 120).time_s[::4]
    labels = spoilt(right, true_s, true_s + 0.08)
    (group_s,) = [group for group in times_of(clustered(labels)) if true_s[3] + 0.08 in group]
    assert np.array_equal(group_s, true_s + 0.08)
    beats = labels.beats(J_TRACK)[np.isin(labels.beats(J_TRACK).time_s, group_s)]
    after = labels.apply(move_landmark(waves()[J_TRACK][0], labels, J_TRACK, beats, -0.08, "Ada"))
    np.testing.assert_allclose(after.beats(J_TRACK).time_s, right.beats(J_TRACK).time_s, atol=0.005)


def test_every_beat_is_in_one_group_and_false_ones_stay_out_of_the_main_one():
    false_s = detected().beats(J_TRACK).between(0, 120).time_s[::4] + 0.3
    false_s = false_s + np.random.default_rng(0).uniform(0, 0.35, len(false_s))
    clustering = clustered(spoilt(detected(), extra=false_s))
    members = np.concatenate([cluster.members for cluster in clustering.clusters])
    assert sorted(members) == list(range(len(clustering.beats)))
    assert np.isin(false_s, times_of(clustering)[0]).mean() < 0.2
    assert clustering.clusters[-1].shape == STRAYS
    assert all((np.diff(clustering.likeness[cluster.members]) >= 0).all() for cluster in clustering.clusters)


def test_groups_keep_their_numbers_and_retyped_beats_get_their_own():
    labels = detected()
    first = clustered(labels)
    some = first.beats[np.sort(first.clusters[0].members[:5])]
    second = clustered(labels.apply(retype_beats(J_TRACK, some, BeatType.PVC, "Ada")), templates=first.templates)
    normal, pvc = second.clusters[:2]
    assert (normal.shape, len(normal), normal.confirmed) == (0, len(first.clusters[0]) - 5, 0)
    assert (pvc.shape, pvc.type, len(pvc), pvc.confirmed) == (0, BeatType.PVC, 5, 5)


def test_accepting_confirms_beats_but_marks_no_time_as_reviewed():
    labels = detected()
    after = labels.apply(accept_beats(J_TRACK, labels.beats(J_TRACK)[:100], "Ada"))
    assert after.is_confirmed(J_TRACK).sum() == 100
    assert not len(after.reviewed(J_TRACK))
    assert not accept_beats(J_TRACK, after.beats(J_TRACK)[:100], "Ben")


@pytest.mark.parametrize("count", [0, 1, 5, 200])
@pytest.mark.parametrize("level", [None, 0.0, np.nan])
def test_few_beats_and_dead_channels(count, level):
    channel = waves()[J_TRACK][0]
    channel = channel if level is None else replace(channel, samples=np.full(len(channel.samples), level))
    labels = Labels({J_TRACK: Beats.at(detected().beats(J_TRACK).time_s[:count])})
    clustering = cluster_beats(channel, labels, J_TRACK)
    assert sum(map(len, clustering.clusters)) == count
    assert np.isfinite(clustering.shapes).all()
