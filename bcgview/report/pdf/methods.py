"""How the report's figures were made, and the place to sign."""

from __future__ import annotations

from bcgview import __version__
from bcgview.analysis.night import Night
from bcgview.analysis.plot_data import share_text
from bcgview.analysis.rhythm.listing import RULES
from bcgview.analysis.vitals import DOUBLED_BREATHING_NOTE
from bcgview.core.beats import J_TRACK, R_TRACK, Origin
from bcgview.core.merges import run_behind
from bcgview.report.pdf.details import Details
from bcgview.report.pdf.sheets import INK, LEFT, MUTED, SMALL_PT, Sheets

_TRUST = (
    "Rates come only from beats that are clear, or fairly clear and in step. Rhythm, pauses and HRV need clear or "
    "reviewed beats. RMSSD's ± is how far timing noise and the beats left out may have moved it."
)
_LIMITS = (
    "BCGView is a research tool and not a medical device. Rhythm screening is not validated on bed recordings. "
    "A BCG shows the timing and force of the beats, not their electrical origin: it cannot tell a PVC from an atrial "
    "premature beat for sure, it misses regular flutter, and a weak beat can pass for a pause. "
    "A finding needs an ECG before it is a diagnosis."
)


def draw_methods(sheets: Sheets, night: Night, details: Details) -> None:
    channels = ", ".join(f"{each.name} ({each.role.upper()}, {each.fs:.4g} Hz)" for each in night.recording.channels)
    stamp, sha256 = night.stamp, details.sha256
    screened = (
        f'Each 15 s of the BCG was labelled normal, PVC, AF or unreadable by "{stamp.classifier}" '
        f"(version {stamp.version}), without the ECG. A person's verdict replaces its label. "
        if stamp and night.has_bcg
        else f"The rhythm was not screened{'' if night.has_bcg else ': there is no BCG channel'}. "
    )
    source, left_out = ("ECG", "") if night.heart_track == R_TRACK else ("BCG", ", movement and an empty bed")
    tracks = [J_TRACK] * night.has_bcg + [R_TRACK] * night.has_ecg
    entries = {
        "Signals": f"{channels}. Strips show the first ECG (0.5 to 40 Hz) and the first BCG (1 to 25 Hz).",
        "Beats": " ".join(_beats_text(night, track) for track in tracks),
        "Trust": _TRUST,
        "Rhythm": screened
        + "AF burden is the time in AF over the readable time. PVC burden is the confirmed and unreviewed PVCs over "
        "the beats in that time; or over all beats, if PVCs were also typed outside it.",
        "Other findings": RULES,
        "Rates, HRV": f"Rates are from the {source} over 30 s, without outlying intervals{left_out}. "
        "HRV uses the intervals between normal beats; LF is 0.04 to 0.15 Hz and HF 0.15 to 0.40 Hz."
        + f" {DOUBLED_BREATHING_NOTE}"
        * night.vitals.breathing_may_be_doubled,
        "Limits": _LIMITS,
        "Made with": f"BCGView {__version__}." + f" The recording's SHA-256 begins {sha256[:16]}." * bool(sha256),
    }
    sheets.heading("Methods", 90)
    for name, text in entries.items():
        sheets.entry(name, text, 7.5)
    sheets.need(20)
    sheets.y += 14
    reviewer = sheets.shortened(details.reviewer, 85, SMALL_PT)
    sheets.text(LEFT + 16, sheets.y + 3.5, reviewer, SMALL_PT)
    for left, width, name in ((LEFT, 105, "Signature"), (LEFT + 120, 54, "Date")):
        sheets.line((left, left + width), (sheets.y, sheets.y), INK)
        sheets.text(left, sheets.y + 3.5, name, SMALL_PT, MUTED)


def _beats_text(night: Night, track: str) -> str:
    beats, run = night.labels.beats(track), run_behind(night.labels, track)
    source = "" if run is None else f' from "{run.detector}"' + f" (version {run.version})" * bool(run.version)
    reviewed = share_text(night.reviewed_share(track))
    placed = int((beats.origin == Origin.HUMAN).sum())
    return f"{len(beats):,} {track}-peaks{source}; a person set {placed:,} and reviewed {reviewed} of the time."
