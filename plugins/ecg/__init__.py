"""`ecg`: the R-peaks."""

from __future__ import annotations

from bcgview.plugin import Detection, Param, Request, detector

from .._common import require_rate
from .peaks import find_r_peaks

PARAMS = (
    Param("threshold", 0.3, 0.05, 0.9, "", "How strong a beat must be, as a share of the usual QRS complex nearby."),
    Param("refractory_s", 0.2, 0.1, 1.0, "s", "The shortest time between two beats."),
)


@detector("ecg", version="2", role="ecg", params=PARAMS)
def detect(request: Request) -> Detection:
    """R-peaks of the ECG. Several leads are weighed by how clean each is at the time."""
    for lead in request.signals:
        require_rate(lead, 40)
    return Detection(find_r_peaks(request))
