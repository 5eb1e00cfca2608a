"""Where a track's beats came from, in the words of both the report and a paper's methods."""

from __future__ import annotations

from bcgview.analysis.night import Night
from bcgview.analysis.plot_data import share_text
from bcgview.core.beats import Origin
from bcgview.core.merges import run_behind
from bcgview.core.segments import SegmentKind, cut_out, extents
from bcgview.core.stretches import covered_s

_PASSED = {
    Origin.FROM_ECG: "because the BCG and the reference agreed beat for beat",
    Origin.AUTO: "after a check of random places",
}


def beats_sentences(night: Night, track: str, names_file: bool = False) -> str:
    """The name of an imported file may be a patient's, which has no place in a paper."""
    beats, run = night.labels.beats(track), run_behind(night.labels, track)
    text = f"There were {len(beats):,} {track}-peaks"
    if run and run.channels:
        settings = [f"version {run.version}"] * bool(run.version) + [f"model {run.model}"] * bool(run.model)
        settings += [f"{name} = {value}" for name, value in run.params.items()]
        text += f', found in {", ".join(run.channels)} by the detector "{run.detector}"'
        text += f" ({', '.join(settings)})" * bool(settings)
    elif run:
        text += f', imported from "{run.detector}"' if names_file else ", imported from a file"
    changed = {
        "placed or confirmed by a person": beats.is_decided,
        "moved together to another wave": beats.origin == Origin.MOVED_ALIKE,
        "placed or typed from the ECG": beats.origin == Origin.FROM_ECG,
    }
    for words, which in changed.items():
        if count := int(which.sum()):
            text += f"; {count:,} {'was' if count == 1 else 'were'} {words}"
    if not (reviewed := night.reviewed_share(track)):
        return f"{text}. They were not reviewed."
    passed = _passed_sentences(night, track)
    return " ".join([f"{text}. They were reviewed over {share_text(reviewed)} of the time.", *passed])


def _passed_sentences(night: Night, track: str) -> list[str]:
    """A reader takes "reviewed" to mean that somebody looked, which is not so of the sure beats."""
    reviewed = [span for span in night.labels.segments if span.kind is SegmentKind.REVIEWED and span.track == track]
    seen = night.labels.inspected(track)
    sentences = []
    for origin, why in _PASSED.items():
        if spans := list(cut_out((span for span in reviewed if span.origin is origin), seen)):
            share = share_text(covered_s(extents(spans), 0, night.duration_s) / night.duration_s)
            findings = "; ".join(dict.fromkeys(span.text for span in spans if span.text and origin is Origin.AUTO))
            why += f" ({findings}, with 95 % confidence if errors come singly)" * bool(findings)
            sentences.append(f"That includes {share} of the recording that was accepted unseen, {why}.")
    return sentences
