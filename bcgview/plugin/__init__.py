"""The plugin API: all that a plugin may import from BCGView. See docs/api.md."""

from bcgview.core.arrays import Floats, Indices, Samples
from bcgview.core.errors import UserError
from bcgview.dsp import beat_filter, cardiac, conditioning
from bcgview.dsp.filters import bandpass, resample
from bcgview.paths import resource_path
from bcgview.plugin.api import (
    ApnoeaRequest,
    Detection,
    Detector,
    Param,
    Request,
    RhythmRequest,
    RhythmResult,
    Signal,
    apnoea_screen,
    detector,
    rhythm_classifier,
)
from bcgview.plugin.models import RHYTHM_CLASSES, Model, onnx_session, rhythm_probabilities
from bcgview.plugin.profile import Profile, Wave

__all__ = [
    "RHYTHM_CLASSES",
    "ApnoeaRequest",
    "Detection",
    "Detector",
    "Floats",
    "Indices",
    "Model",
    "Param",
    "Profile",
    "Request",
    "RhythmRequest",
    "RhythmResult",
    "Samples",
    "Signal",
    "UserError",
    "Wave",
    "apnoea_screen",
    "bandpass",
    "beat_filter",
    "cardiac",
    "conditioning",
    "detector",
    "onnx_session",
    "resample",
    "resource_path",
    "rhythm_classifier",
    "rhythm_probabilities",
]
