"""The plugin API: all that a detector may import from BCGView. See docs/plugins.md."""

from bcgview.core.errors import UserError
from bcgview.dsp import conditioning
from bcgview.dsp.filters import bandpass, resample
from bcgview.paths import resource_path
from bcgview.plugin.api import Detection, Detector, Param, Request, Signal, detector

__all__ = [
    "Detection",
    "Detector",
    "Param",
    "Request",
    "Signal",
    "UserError",
    "bandpass",
    "conditioning",
    "detector",
    "resample",
    "resource_path",
]
