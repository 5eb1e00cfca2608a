"""Which beats are still to be found, finding them, and the step that takes them into the labels."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any

from bcgview.core import merges
from bcgview.core.beats import J_TRACK, Origin
from bcgview.core.clock import Clock
from bcgview.core.labels import BLIND, Change, Labels
from bcgview.core.progress import Progress, part_of
from bcgview.core.recording import Recording, Role
from bcgview.core.segments import Segment
from bcgview.core.stretches import covered_s, merge_stretches
from bcgview.core.timetext import format_duration
from bcgview.core.tracks import TRACKS

if TYPE_CHECKING:
    from bcgview.plugin.api import ParamValue
    from bcgview.plugin.runner import RunResult

DECLINED = "detection_declined"
"""In a project's view state: the user cancelled a detection, so none starts by itself again."""
_WHOLE_FROM = 0.9
"""An imported list begins and ends with a beat, and so never covers quite all."""


@dataclass(frozen=True)
class DetectionChoice:
    detector: str
    channels: tuple[str, ...] = ()
    params: Mapping[str, ParamValue] = field(default_factory=dict)
    model: Path | None = None
    range_s: tuple[float, float] | None = None
    """None is the whole recording."""
    adopt: bool = True
    """Whether the result becomes the working track, or is only kept for comparison."""


@dataclass(frozen=True, eq=False)
class Detected:
    result: RunResult
    adopt: bool
    spans: list[Segment] | None
    """Movement and an empty bed, where they were looked for."""
    clock: Clock
    """By which the ECG was placed meanwhile."""

    def change_to(self, base: Labels) -> Change:
        run, description = self.result.run, f"Detect with {self.result.run.detector}"
        if self.spans is not None:
            return merges.adopt_with_spans(base, run, self.spans, description)
        placed = merges.carried_run(run, self.clock, base.clock)
        return merges.adopt_run(base, placed, description) if self.adopt else merges.record_run(placed)


def detect(
    recording: Recording, labels: Labels, choice: DetectionChoice, progress: Progress, **running: Any
) -> Detected:
    """`running` is passed on to `run_detector`."""
    from bcgview.analysis.quality import find_quality_spans
    from bcgview.plugin.runner import run_detector

    start_s, end_s = choice.range_s or (None, None)
    result = run_detector(
        choice.detector,
        recording,
        channels=choice.channels,
        params=choice.params,
        start_s=start_s,
        end_s=end_s,
        labels=labels,
        model=choice.model,
        progress=part_of(progress, 0, 0.9),
        **running,
    )
    spans = None
    if choice.adopt and not choice.range_s and result.run.track == J_TRACK and recording.with_role(Role.BCG):
        spans = find_quality_spans(recording, result.run.beats, part_of(progress, 0.9, 1))
    return Detected(result, choice.adopt, spans, labels.clock)


def channels_for(role: Role, recording: Recording, names: Sequence[str]) -> tuple[str, ...]:
    """Of the named channels, those for a detector of this role: an ECG is for a detector of the ECG alone."""
    return tuple(name for name in names if (recording.channel(name).role is Role.ECG) == (role is Role.ECG))


def choice_again(
    recording: Recording, labels: Labels, track: str, range_s: tuple[float, float] | None = None
) -> DetectionChoice:
    """The detector and settings that last filled this track, or else its default."""
    run = merges.run_behind(labels, track)
    if run is None or not run.channels:
        return DetectionChoice(TRACKS[track].detector, range_s=range_s)
    usable = {channel.name for channel in recording.with_role(TRACKS[track].role)}
    names = run.channels if usable.issuperset(run.channels) else ()
    return DetectionChoice(run.detector, names, run.params, Path(run.model) if run.model else None, range_s)


def unlabelled_tracks(recording: Recording, labels: Labels) -> list[str]:
    """Those with a signal that no detector has finished on and no import has filled. A first page does not count."""
    return [
        name
        for name, track in TRACKS.items()
        if recording.with_role(track.role)
        and BLIND not in labels.records
        and not (merges.has_detector_run(labels, name) or merges.run_behind(labels, name))
        and not (labels.beats(name).origin == Origin.IMPORTED).any()
    ]


def partial_notes(recording: Recording, labels: Labels) -> list[str]:
    """A sentence for each track whose signal was not searched for beats from end to end."""
    notes = []
    for name, track in TRACKS.items():
        if not (channels := recording.with_role(track.role)):
            continue
        start_s, end_s = min(each.start_s for each in channels), max(each.end_s for each in channels)
        beats, behind = labels.beats(name), merges.run_behind(labels, name)
        runs = [run for run in labels.runs.values() if run.track == name and (run.channels or run is behind)]
        searched = [(run.start_s, run.end_s) for run in runs] + labels.reviewed(name).tolist()
        if covered_s(merge_stretches(searched), start_s, end_s) < _WHOLE_FROM * (end_s - start_s):
            notes.append(
                f"The {name}-peaks are partial: no detector has gone through all {format_duration(end_s - start_s)}, "
                f"and the figures rest on {len(beats):,} beats. Ctrl+D in the window finds the rest."
            )
    return notes
