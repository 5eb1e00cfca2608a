"""A night's `summary.json`."""

from __future__ import annotations

import json
import math
from collections import Counter
from collections.abc import Iterable
from dataclasses import asdict
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from bcgview import __version__
from bcgview.analysis.apnoea import CAUTION as APNOEA_CAUTION
from bcgview.analysis.assessed import by_status, not_assessed
from bcgview.analysis.night import Night
from bcgview.analysis.sanity import mending_notes
from bcgview.analysis.trust import Level
from bcgview.analysis.vitals import DOUBLED_BREATHING_NOTE, TrackSummary
from bcgview.core.beats import J_TRACK
from bcgview.core.findings import FindingKind, Verdict
from bcgview.core.segments import UNUSABLE_KINDS
from bcgview.io.atomic import replacing
from bcgview.io.guard import with_digests
from bcgview.io.sources import Source
from bcgview.report.sleep import sleep_summary

FORMAT_VERSION = 1

Summary = dict[str, Any]


def summary_of(night: Night, source: Source, project: Path, notes: Iterable[str] = ()) -> Summary:
    """`notes` say how the labels were come by."""
    recording, labels, vitals, burden = night.recording, night.labels, night.vitals, night.burden

    def figures(track: TrackSummary) -> Summary:
        return asdict(track) | {"withheld": track.withheld}

    def part(stretches: ArrayLike | None) -> Summary:
        return {
            "breathing_rate": asdict(vitals.mean_breathing_rate(stretches)),
            "bcg": figures(vitals.j.summary(stretches)),
            "ecg": figures(vitals.r.summary(stretches)) if night.has_ecg else None,
            "waves": asdict(vitals.find_waves().summary(stretches)) if night.has_bcg else None,
        }

    against_ecg = {
        "heart_rate_bpm": asdict(night.agreement.rates_bpm.statistics()),
        "intervals_ms": asdict(night.agreement.intervals_ms.statistics()),
        "r_to_j_s": night.agreement.delay_s,
    }
    unscreened = {
        name: None
        for name, kind in (("af_unreviewed_s", FindingKind.AF), ("pvcs_unreviewed", FindingKind.PVC))
        if not night.was_looked_for(kind)
    }
    doubled = [DOUBLED_BREATHING_NOTE] if vitals.breathing_may_be_doubled else []
    return {
        "format_version": FORMAT_VERSION,
        "bcgview_version": __version__,
        "recording": source.path.name,
        "sha256": source.sha256,
        "project": str(project.absolute()),
        "simulated": recording.simulated,
        "duration_s": float(recording.duration_s),
        "verdict": asdict(night.verdict),
        "trusted_s": {level.label: float(np.diff(night.heart.trust.stretches(level)).sum()) for level in Level},
        "detectors": [
            {"name": run.detector, "version": run.version, "channels": run.channels, "params": dict(run.params)}
            for run in labels.runs.values()
            if run.channels
        ],
        "beats": len(labels.beats(J_TRACK)) if night.has_bcg else None,
        "unusable_s": {kind.value: night.marked_s(kind) for kind in UNUSABLE_KINDS},
        **part(None),
        "postures": {name: part(stretches) for name, stretches in night.postures.items()},
        "agreement": against_ecg if night.has_ecg and night.has_bcg else None,
        "notes": [*recording.notes, *mending_notes(recording), *notes, *doubled],
        "breathing_pauses": asdict(night.breathing_pauses()),
        "apnoea_sign": {
            "percent": 100 * night.apnoea.share(),
            "assessed_minutes": night.apnoea.assessed_minutes,
            **{name: getattr(night.apnoea, name) or None for name in ("signal", "screen", "version", "why_not")},
            "caution": APNOEA_CAUTION,
        },
        "not_assessed": not_assessed(night),
        "rhythm": {
            "classifier": {"name": night.stamp.classifier, "version": night.stamp.version} if night.stamp else None,
            **asdict(burden),
            **unscreened,
            "af_percent": burden.af_percent,
            "limits": asdict(night.limits),
            "extremes": [asdict(each) for each in night.extremes],
            "unreviewed_imported": dict(Counter(each.kind.value for each in by_status(night)["imported"])),
            "findings": {
                kind.value: {
                    "confirmed": len(night.having(Verdict.CONFIRMED, kind)),
                    "unreviewed": len(night.having(None, kind)) if night.was_looked_for(kind) else None,
                }
                for kind in FindingKind
            },
        },
        **sleep_summary(night, part),
    }


def write_json(path: Path, content: Summary, beside: Iterable[Path] = ()) -> None:
    """NaN is written as null. The digests of the files `beside` it go in too."""
    content = with_digests(_tidy(content), path.name, beside)
    with replacing(path) as file:
        file.write(json.dumps(content, indent=2, allow_nan=False).encode() + b"\n")


def _tidy(value: Any) -> Any:
    if isinstance(value, dict):
        return {key: _tidy(each) for key, each in value.items()}
    if isinstance(value, list):
        return [_tidy(each) for each in value]
    if isinstance(value, float):
        return float(f"{value:.8g}") if math.isfinite(value) else None
    return value
