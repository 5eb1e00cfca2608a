"""A paragraph for a paper, from what the project says was done."""

from __future__ import annotations

from bcgview import __version__
from bcgview.analysis.night import Night
from bcgview.analysis.plot_data import share_text
from bcgview.core.beats import J_TRACK, R_TRACK, Origin
from bcgview.core.clock import Clock
from bcgview.core.recording import Role
from bcgview.core.segments import UNUSABLE_KINDS, SegmentKind, cut_out, extents
from bcgview.core.stretches import covered_s
from bcgview.core.timetext import format_duration
from bcgview.report.beat_methods import beats_sentences

_PASSED = {
    Origin.FROM_ECG: "because the BCG and the reference agreed beat for beat",
    Origin.AUTO: "after a check of random places",
}


def methods_paragraph(night: Night, figure_method: str = "") -> str:
    recording = night.recording
    signals = [f"{each.name} at {each.fs:.6g} Hz" for each in recording.channels if each.role is not Role.OTHER]
    about = "; ".join(filter(None, [format_duration(night.duration_s), ", ".join(signals)]))
    sentences = [
        f"The {'simulated ' * recording.simulated}recording ({about}) was analysed with BCGView {__version__}."
    ]
    for track in (J_TRACK, R_TRACK):
        if len(night.labels.beats(track)):
            sentences += [beats_sentences(night, track), *_passed_sentences(night, track)]
    if (clock := night.labels.clock) != Clock():
        sentences.append(
            f"The ECG's clock was fitted to the BCG (offset {clock.offset_s:.3f} s, drift {clock.drift_ppm:.0f} ppm), "
            "so the delay between the two is not the true one."
        )
    if night.knows_movement:
        share = share_text(night.marked_s(*UNUSABLE_KINDS) / night.duration_s)
        sentences.append(f"Movement, an empty bed and unreadable signal took up {share} of the time and were left out.")
    return " ".join([*sentences, figure_method]).strip()


def _passed_sentences(night: Night, track: str) -> list[str]:
    """A reader takes "reviewed" to mean that somebody looked, which is not so of the sure beats."""
    reviewed = [span for span in night.labels.segments if span.kind is SegmentKind.REVIEWED and span.track == track]
    seen = extents(span for span in reviewed if span.origin not in _PASSED)
    sentences = []
    for origin, why in _PASSED.items():
        if spans := list(cut_out((span for span in reviewed if span.origin is origin), seen)):
            share = share_text(covered_s(extents(spans), 0, night.duration_s) / night.duration_s)
            findings = "; ".join(dict.fromkeys(span.text for span in spans if span.text and origin is Origin.AUTO))
            why += f" ({findings}, with 95 % confidence if errors come singly)" * bool(findings)
            sentences.append(f"That includes {share} of the recording that was accepted unseen, {why}.")
    return sentences
