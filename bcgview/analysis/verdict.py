"""What a whole recording is good for, why, and what would help."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from enum import StrEnum

import numpy as np

from bcgview.analysis.intervals import gaps_of
from bcgview.analysis.plot_data import share_text
from bcgview.analysis.readiness import is_partly_detected
from bcgview.analysis.sanity import suspect_stretches
from bcgview.analysis.trust import is_given
from bcgview.analysis.trusted_hrv import IN_AF
from bcgview.analysis.vitals import TrackVitals
from bcgview.core.beats import J_TRACK, R_TRACK
from bcgview.core.labels import Labels
from bcgview.core.recording import Recording, Role
from bcgview.core.segments import MOVEMENT_KINDS, SegmentKind
from bcgview.core.stretches import Stretches, covered_s, without

_GOOD_RATE_FROM, _GOOD_BEATS_FROM = 0.7, 0.6
_INTERPRETABLE_FROM = 0.25
_SHORTEST_STAY_S = 30.0

_CHECK_SENSOR = "Check that the sensor is connected and lies under the sleeper's chest."
_FOR_HRV = "For HRV, record with the sensor nearer to the chest, or with an ECG beside it."
_FOR_HRV_BESIDE_ECG = "For HRV from the BCG, record with the sensor nearer to the chest. The ECG's is given apart."
_HEED_WARNING = "Settle the warning before you use any figure."
# Each cause of lost time, and what would help.
_UNCLEAR = (
    "The heartbeat is too faint or unclear in the rest.",
    "Review the doubtful stretches, teach the detector this bed, or record with the sensor nearer to the chest.",
)
_NO_R_PEAKS = (
    "The ECG is too noisy in the rest, or has no R-peaks.",
    "Check the electrodes, and the ECG in those stretches.",
)
_GAPS = ("Samples are missing in much of the rest.", "Check the sensor's cable and the logger.")
_MOVEMENT = ("Movement hides most of the rest.", "Record for longer, or while the person lies still.")
_LISTED = " The beats are from a list, with no signal to check them by."
_POOR_LIST = ("The list breaks off in the rest, or its beats seem misplaced.", "Analyse the signal that it came from.")
_UNSEARCHED = ("No detector has gone through the whole recording.", "Detect the beats: Ctrl+D in the window.")


class Grade(StrEnum):
    """The values are written to summaries and tables."""

    GOOD = "good"
    LIMITED = "limited"
    NOT_INTERPRETABLE = "not interpretable"


@dataclass(frozen=True)
class RecordingVerdict:
    grade: Grade
    reason: str
    advice: str = ""
    """What would help; empty if nothing is needed."""
    warnings: tuple[str, ...] = ()
    """Sentences on what may be no heart, or a wrongly read file."""

    @property
    def text(self) -> str:
        """Without the warnings."""
        return f"{self.grade.capitalize()}. {self.reason} {self.advice}".strip()


def verdict_of(
    recording: Recording, labels: Labels, track: str, heart: TrackVitals, warnings: Sequence[str] = ()
) -> RecordingVerdict:
    """Shares are of the time in bed: an empty bed is no fault of the signal."""
    duration_s, segments, trust = recording.duration_s, labels.segments, heart.trust

    def seconds(stretches: Stretches) -> float:
        return covered_s(stretches, 0, duration_s)

    def verdict(grade: Grade, reason: str, advice: str = "") -> RecordingVerdict:
        return RecordingVerdict(grade, reason, advice, tuple(warnings))

    empty = segments.stretches(SegmentKind.EMPTY_BED)
    in_bed_s = duration_s - seconds(empty)
    if in_bed_s < min(_SHORTEST_STAY_S, duration_s / 2):
        return verdict(Grade.NOT_INTERPRETABLE, "The bed seems empty throughout.", _CHECK_SENSOR)
    rate = min(float(heart.intervals.length_s.sum()) / in_bed_s, 1.0)
    beats = min((duration_s - seconds(trust.no_beats)) / in_bed_s, rate)
    time = "the time in bed" if recording.with_role(Role.BCG) else "the time"
    reason = f"The heart rate is known for {share_text(rate)} of {time}, and single beats for {share_text(beats)}."
    if len(heart.beats) and is_given(heart.beats).mean() > 0.5:
        reason += _LISTED if recording.is_beat_list else " The beats are imported, and taken as they stand."
    withheld = heart.summary().hrv.withheld
    if rate >= _GOOD_RATE_FROM and beats >= _GOOD_BEATS_FROM:
        if withheld not in ("", IN_AF):
            has_sensor = track == J_TRACK and not recording.is_beat_list
            advice = _FOR_HRV_BESIDE_ECG if R_TRACK in labels.tracks else _FOR_HRV
            return verdict(Grade.LIMITED, f"{reason} {withheld}", advice * has_sensor)
        return verdict(Grade.LIMITED, reason, _HEED_WARNING) if warnings else verdict(Grade.GOOD, reason)

    gaps, moving = gaps_of(recording, track), segments.stretches(*MOVEMENT_KINDS)
    if is_partly_detected(labels, duration_s) or not (len(heart.beats) or len(heart.excluded) or labels.runs):
        cause = _UNSEARCHED
    elif recording.is_beat_list:
        cause = _POOR_LIST
    else:
        suspect = suspect_stretches(recording, labels, track)
        unclear = without(trust.no_beats, np.vstack([gaps, moving, empty, suspect]))
        causes = {_UNCLEAR if track == J_TRACK else _NO_R_PEAKS: unclear, _GAPS: gaps, _MOVEMENT: moving}
        causes["The beats in the rest are under a warning.", _HEED_WARNING] = suspect
        cause = max(causes, key=lambda each: seconds(causes[each]))
    grade = Grade.LIMITED if rate >= _INTERPRETABLE_FROM else Grade.NOT_INTERPRETABLE
    return verdict(grade, f"{reason} {cause[0]}", cause[1])
