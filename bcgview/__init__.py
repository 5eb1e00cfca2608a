"""BCGView: view, detect and correct heartbeats in ballistocardiograms. A research tool, not a medical device."""

import os

__version__ = "0.1.0"

# These libraries read their switch once, as they load. Every process of ours runs this file before it loads them.
os.environ["ORT_DISABLE_TELEMETRY"] = "1"
os.environ["ENABLE_RUNTIME_UPTIME_TELEMETRY"] = "0"  # TensorFlow's, for Google's accelerators.
