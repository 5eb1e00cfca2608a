"""A paragraph for a paper, from what the project says was done."""

from __future__ import annotations

from bcgview import __version__
from bcgview.analysis.night import Night
from bcgview.analysis.plot_data import share_text
from bcgview.core.beats import J_TRACK, R_TRACK
from bcgview.core.clock import Clock
from bcgview.core.recording import Role
from bcgview.core.segments import UNUSABLE_KINDS
from bcgview.core.timetext import format_duration
from bcgview.report.beat_methods import beats_sentences


def methods_paragraph(night: Night, figure_method: str = "") -> str:
    recording = night.recording
    signals = [f"{each.name} at {each.fs:.6g} Hz" for each in recording.channels if each.role is not Role.OTHER]
    about = "; ".join(filter(None, [format_duration(night.duration_s), ", ".join(signals)]))
    sentences = [
        f"The {'simulated ' * recording.simulated}recording ({about}) was analysed with BCGView {__version__}.",
        *(beats_sentences(night, track) for track in (J_TRACK, R_TRACK) if len(night.labels.beats(track))),
    ]
    if (clock := night.labels.clock) != Clock():
        sentences.append(
            f"The ECG's clock was fitted to the BCG (offset {clock.offset_s:.3f} s, drift {clock.drift_ppm:.0f} ppm), "
            "so the delay between the two is not the true one."
        )
    if night.knows_movement:
        share = share_text(night.marked_s(*UNUSABLE_KINDS) / night.duration_s)
        sentences.append(f"Movement, an empty bed and unreadable signal took up {share} of the time and were left out.")
    return " ".join([*sentences, figure_method]).strip()
