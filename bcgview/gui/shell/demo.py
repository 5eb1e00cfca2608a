"""The simulated recording that anyone can try the app on."""

from __future__ import annotations

from pathlib import Path

from bcgview.core.progress import Progress
from bcgview.paths import user_data_dir

_DURATION_S = 1200


def demo_recording(progress: Progress) -> Path:
    """Made once and then kept, since its labels refer to its content."""
    path = user_data_dir() / "demo" / "Simulated demo.edf"
    if not path.exists():
        from bcgview.io.formats.edf.writer import write_edf
        from bcgview.simulate import simulate

        recording = simulate(_DURATION_S, seed=0).recording
        progress(0.8)
        write_edf(path, recording)
    return path
