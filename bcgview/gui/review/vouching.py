"""The command that marks the sure stretches as reviewed, and leaves the rest to the queue."""

from __future__ import annotations

import numpy as np
from PySide6.QtWidgets import QWidget

from bcgview.analysis.review.queue import ReviewQueue
from bcgview.analysis.review.vouching import Sample, unreviewed, vouch_by_reference
from bcgview.analysis.trust import Level
from bcgview.core.beats import J_TRACK, R_TRACK
from bcgview.core.errors import UserError
from bcgview.core.progress import Progress
from bcgview.core.stretches import Stretches
from bcgview.core.timetext import format_duration
from bcgview.core.tracks import TRACKS
from bcgview.gui.common.widgets import ask, wait_for
from bcgview.gui.editing.display import Display
from bcgview.gui.editing.document import Document

_TITLE, _MARK = "Review the sure stretches", "Mark as reviewed"
_TRUTH = "Reviewed beats count as the truth. The project records how these were judged, and the queue holds the rest."


def review_sure_stretches(parent: QWidget, document: Document, display: Display) -> bool:
    """By the reference if it vouches for anything new, else by a sample. True if the queue is to follow."""
    recording, labels, night = document.recording, document.labels, document.night
    if document.is_detecting or J_TRACK not in labels.tracks:
        raise UserError("The J-peaks are not all there yet. Wait for the detection, or press Ctrl+D.")
    channels = {track: display.waves_of(track) for track in TRACKS}

    def look(progress: Progress) -> tuple[Stretches | None, Stretches]:
        queue = ReviewQueue.build(recording, labels, channels, progress)
        return queue.agreed(), queue.trusted(night.vitals.j.trust.stretches(Level.BEATS))

    agreed, trusted = wait_for(parent, "Looking for sure stretches", look)

    def amount(stretches: Stretches) -> str:
        time_s = float(np.diff(stretches).sum())
        return f"{format_duration(round(time_s))} ({int(100 * time_s / recording.duration_s)} % of the recording)"

    if agreed is not None and len(agreed := unreviewed(labels, agreed)):
        question = f"The BCG and the reference agree beat for beat in {amount(agreed)}.\n\n{_TRUTH}"
        wanted = ask(parent, _TITLE, question, [_MARK])
        return bool(wanted) and document.commit(vouch_by_reference(labels, agreed, document.rater))
    astray = "The R-peaks do not keep time with the J-peaks: Analyse ▸ Align clocks may mend that. "
    astray *= agreed is None and R_TRACK in labels.tracks
    sample, trusted = Sample.in_labels(labels), unreviewed(labels, trusted)
    if sample and len(sample.unchecked(labels)):
        return True
    if not len(trusted):
        raise UserError(f"{astray}No unreviewed stretch is sure beat by beat. J goes to the doubtful places.")
    if sample:
        question = (
            f"{sample.finding(labels)} (95 % confidence, if errors come singly).\n\n"
            f"Mark the other {amount(trusted)} that are trusted beat by beat as reviewed? {_TRUTH}"
        )
        wanted = ask(parent, _TITLE, question, [_MARK])
        return bool(wanted) and document.commit(sample.vouch_for(labels, trusted, document.rater))
    sample = Sample.draw(labels, trusted, np.random.default_rng())
    question = (
        f"{astray}{amount(trusted)} are trusted beat by beat. First check {len(sample.places)} random places among "
        "them: correct what is wrong, then press K. You then see the error rate, and can mark them all as reviewed."
    )
    return bool(ask(parent, _TITLE, question, ["Check the sample"])) and document.commit(sample.kept_in(labels))
