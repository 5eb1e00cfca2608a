"""What was not assessed, and how the report's figures were made."""

from __future__ import annotations

from bcgview import __version__
from bcgview.analysis.assessed import not_assessed
from bcgview.analysis.night import Night
from bcgview.analysis.plot_data import total_text
from bcgview.analysis.rhythm.readable import BY_ECG
from bcgview.analysis.rhythm.spans import rhythm_spans
from bcgview.analysis.vitals import DOUBLED_BREATHING_NOTE
from bcgview.core.beats import Origin
from bcgview.core.recording import Role
from bcgview.core.tracks import TRACKS
from bcgview.report.beat_methods import beats_sentences
from bcgview.report.pdf.details import Details
from bcgview.report.pdf.sheets import Sheets

_TRUST = (
    "Rates come only from beats that are clear, or fairly clear and in step. Rhythm, pauses and HRV need clear or "
    "reviewed beats. RMSSD's ± is how far timing noise and the beats left out may have moved it."
)
_STRIPS = (
    "Strips show up to two ECG leads (0.5 to 40 Hz) and a BCG (1 to 25 Hz), at 25 mm/s if printed at 100 % on A4. "
    "The pulse is 1 mV and 200 ms. V is a PVC, V? a suspected one, E another ectopic beat, and ? an uncertain one."
)
_BURDENS = (
    "AF burden is the time in AF over the readable time. PVC burden is the PVCs that nobody has dismissed over the "
    "beats among which they were sought."
)
_LIMITS = "BCGView is a research tool and not a medical device. Rhythm screening is not validated on bed recordings."
_BCG_LIMITS = (
    " A BCG shows the timing and force of the beats, not their electrical origin: it cannot tell a PVC from an atrial "
    "premature beat for sure, it misses regular flutter, and a weak beat can pass for a pause. "
    "A finding needs an ECG before it is a diagnosis."
)


def draw_not_assessed(sheets: Sheets, night: Night) -> None:
    rows = list(not_assessed(night).items())
    sheets.heading("Not assessed", 10 + 5 * len(rows))
    sheets.table((0, 56), ("What", "Why"), rows, wrap=True, row_mm=4.6)


def draw_methods(sheets: Sheets, night: Night, details: Details) -> None:
    recording, sha256 = night.recording, details.sha256
    channels = ", ".join(
        f"{each.name} ({each.sense.words if each.sense else each.role.upper()}, {each.fs:.4g} Hz)"
        for each in recording.channels
    )
    source = "list of beats" if recording.is_beat_list else TRACKS[night.heart_track].signal
    left_out = ", movement and an empty bed" * (source == "BCG")
    beats = [beats_sentences(night, track, names_file=True) for track in night.labels.known_tracks()]
    entries = {
        "Signals": "None: the file is a list of beats." if recording.is_beat_list else f"{channels}. {_STRIPS}",
        "Beats": " ".join(beats) or "None.",
        "Trust": _TRUST,
        "Rhythm": f"{_rhythm_text(night)} {_BURDENS}",
        "Other findings": night.limits.rules,
        "Rates, HRV": f"Rates are from the {source} over 30 s, without outlying intervals{left_out}. "
        "HRV uses the intervals between normal beats; LF is 0.04 to 0.15 Hz and HF 0.15 to 0.40 Hz."
        + f" {DOUBLED_BREATHING_NOTE}"
        * night.vitals.breathing_may_be_doubled,
        "Limits": _LIMITS + _BCG_LIMITS * bool(recording.with_role(Role.BCG)),
        "Made with": f"BCGView {__version__}." + f" The recording's SHA-256 begins {sha256[:16]}." * bool(sha256),
    }
    sheets.heading("Methods", 40)
    for name, text in entries.items():
        sheets.entry(name, text, 7.5)


def _rhythm_text(night: Night) -> str:
    """Who or what read the rhythm, and for how long."""
    read_s: dict[str, float] = {}
    for span in rhythm_spans(night.vitals.rhythm_labels):
        signal = (
            "the list"
            if night.recording.is_beat_list
            else f"the {(Role.ECG if BY_ECG in span.facts else Role.BCG).upper()}"
        )
        source = {Origin.AUTO: f"automatically from {signal}", Origin.IMPORTED: f"as labelled in {span.author}"}.get(
            span.origin, f"by {span.author or 'a person'}"
        )
        if span.text != "unreadable":
            read_s[source] = read_s.get(source, 0.0) + min(span.end_s, night.duration_s) - span.start_s
    read = f"It was read {'; '.join(f'{source} ({total_text(each)})' for source, each in read_s.items())}."
    if stamp := night.stamp:
        return (
            f'{read if read_s else "None could be read."} The screening, "{stamp.classifier}" '
            f"(version {stamp.version}), labels each 15 s normal, PVC, AF or unreadable. "
            "A person's or an imported label replaces its own."
        )
    return read if read_s else "The rhythm was not screened."
