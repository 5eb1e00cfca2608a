"""All that a report says, worked out before anything is drawn."""

from __future__ import annotations

from copy import copy
from functools import cached_property

from bcgview.analysis.agreement import Agreement, agreement_with_ecg
from bcgview.analysis.rhythm.burden import Burden, burden_of
from bcgview.analysis.rhythm.listing import list_findings
from bcgview.analysis.rhythm.screening import stamp_of
from bcgview.analysis.vitals import TrackSummary, Vitals
from bcgview.core.beats import J_TRACK, R_TRACK
from bcgview.core.findings import Finding, FindingKind, Verdict
from bcgview.core.labels import Labels
from bcgview.core.recording import Recording, Role
from bcgview.core.timetext import format_time
from bcgview.report.pdf.details import Details


class Night:
    def __init__(self, recording: Recording, labels: Labels, details: Details | None = None) -> None:
        self.recording, self.labels, self.details = recording, labels, details or Details()
        self.duration_s = recording.duration_s
        self.vitals = Vitals(recording, labels)
        self.has_ecg = R_TRACK in labels.tracks
        self.has_bcg = J_TRACK in labels.tracks or bool(recording.with_role(Role.BCG))
        self.is_of_ecg = self.has_ecg and J_TRACK not in labels.tracks
        self.heart = self.vitals.r if self.is_of_ecg else self.vitals.j
        """The track whose rate and HRV lead the report."""
        self.stamp = stamp_of(labels)

    @cached_property
    def findings(self) -> list[Finding]:
        return list_findings(self.recording, self.labels, self.vitals)

    @cached_property
    def burden(self) -> Burden:
        return burden_of(self.labels, self.findings, self.duration_s)

    @cached_property
    def agreement(self) -> Agreement:
        return agreement_with_ecg(self.recording, self.labels)

    @cached_property
    def heart_summary(self) -> TrackSummary:
        return self.heart.summary()

    def with_details(self, details: Details) -> Night:
        """Shares all that has been worked out."""
        night = copy(self)
        night.details = details
        return night

    def having(self, verdict: Verdict | None, kind: FindingKind | None = None) -> list[Finding]:
        return [each for each in self.findings if each.verdict is verdict and kind in (None, each.kind)]

    def time_text(self, time_s: float) -> str:
        return format_time(time_s, 0, self.recording.start_time)

    def users_text(self) -> str:
        """All that the report may print but did not word itself."""
        runs = self.labels.runs.values()
        return "".join(
            [
                *vars(self.details).values(),
                *(channel.name + channel.unit for channel in self.recording.channels),
                *{span.author for span in self.labels.segments},
                *{finding.author for finding in self.findings},
                *(run.detector + run.version for run in runs),
                *self.vitals.postures(),
                self.stamp.version if self.stamp else "",
            ]
        )
