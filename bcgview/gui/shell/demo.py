"""The simulated recording that anyone can try the app on."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING

from bcgview.core.progress import Progress
from bcgview.paths import user_data_dir

if TYPE_CHECKING:
    from bcgview.simulate import Simulation

_DURATION_S = 1200


def demo_night() -> Simulation:
    from bcgview.simulate import simulate

    return simulate(_DURATION_S, seed=0, with_sleep=True)


def demo_recording(progress: Progress) -> Path:
    """Made once and then kept, since its labels refer to its content."""
    path = user_data_dir() / "demo" / "Simulated demo night.edf"
    if not path.exists():
        from bcgview.io.formats.edf.structure import Annotation
        from bcgview.io.formats.edf.writer import write_edf
        from bcgview.io.labels.wording import span_text

        night = demo_night()
        progress(0.8)
        scoring = [span for span in night.segments if span.kind.traits.is_scoring]
        write_edf(path, night.recording, [Annotation(s.start_s, s.end_s - s.start_s, span_text(s)) for s in scoring])
    return path
