"""How far detection has come, so that what nobody has looked for is not shown as absent."""

from __future__ import annotations

from bcgview.core.beats import J_TRACK, Origin
from bcgview.core.labels import Labels
from bcgview.core.segments import UNUSABLE_KINDS


def knows_movement(labels: Labels) -> bool:
    """Movement and an empty bed are found when a detector runs, and not for imported beats."""
    detected = any(run.track == J_TRACK and run.channels for run in labels.runs.values())
    return detected or len(labels.segments.stretches(*UNUSABLE_KINDS)) > 0


def is_partly_detected(labels: Labels) -> bool:
    """A detector has given the page in view, and is still running or was cancelled."""
    return bool((labels.beats(J_TRACK).origin == Origin.AUTO).any()) and not knows_movement(labels)
