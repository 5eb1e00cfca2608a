"""BCGView: view, detect and correct heartbeats in ballistocardiograms. A research tool, not a medical device."""

__version__ = "0.1.0"
