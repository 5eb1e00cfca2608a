"""Where a track's beats came from, in the words of both the report and a paper's methods."""

from __future__ import annotations

from bcgview.analysis.night import Night
from bcgview.analysis.plot_data import share_text
from bcgview.core.beats import Origin
from bcgview.core.merges import run_behind

_UNREVIEWED = "They were not reviewed."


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
        "moved together to a wave that a person chose": beats.origin == Origin.MOVED_ALIKE,
        "placed or typed from the ECG": beats.origin == Origin.FROM_ECG,
    }
    for words, which in changed.items():
        if count := int(which.sum()):
            text += f"; {count:,} {'was' if count == 1 else 'were'} {words}"
    reviewed = night.reviewed_share(track)
    return f"{text}. " + (f"They were reviewed over {share_text(reviewed)} of the time." if reviewed else _UNREVIEWED)
