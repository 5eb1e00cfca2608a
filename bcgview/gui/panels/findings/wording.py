"""What the findings tab says about a recording, and about the selected findings."""

from __future__ import annotations

import math
from collections.abc import Sequence

from bcgview.analysis.assessed import NOT_ASSESSED
from bcgview.analysis.plot_data import percent_text, share_text, total_text
from bcgview.analysis.rhythm.burden import HIGH_PVC_BURDEN_PERCENT, Burden
from bcgview.core.beats import J_TRACK
from bcgview.core.findings import VERDICT_NAMES, Finding
from bcgview.core.recording import Role
from bcgview.gui.editing.document import Document
from bcgview.gui.editing.viewport import Viewport


def missing_beats_text(document: Document) -> str:
    """Why the J-peaks do not cover the recording, and the way out; empty if they do."""
    recording, has_beats = document.recording, J_TRACK in document.labels.tracks
    if has_beats and not document.night.is_partly_detected:
        return ""
    if not recording.with_role(Role.BCG):
        if document.labels.known_tracks():
            return ""
        return "The R-peaks are still being detected." if document.is_detecting else "There are no beats to screen."
    if document.is_detecting:
        return "The J-peaks are still being detected. The rest follows then."
    if has_beats:
        return "Only a part has J-peaks. Detect again (Ctrl+D) finds the rest."
    return "There are no J-peaks. Detect again (Ctrl+D) finds them."


def burden_text(burden: Burden, duration_s: float) -> str:
    if not burden.readable_s and math.isnan(burden.pvc_percent):
        return "AF and PVC burden: unknown"
    readable = f" of {total_text(burden.readable_s)} readable ({share_text(burden.readable_s / duration_s)})"
    beats = f" of {burden.readable_beats:,} beats" + f" (above {HIGH_PVC_BURDEN_PERCENT:g} %)" * burden.pvc_is_high
    pvcs = percent_text(burden.pvc_percent) + beats + " outside AF" * bool(burden.af_without_pvc_search_s)
    if math.isnan(burden.pvc_percent):
        pvcs = NOT_ASSESSED + " in AF" * bool(burden.af_without_pvc_search_s)
    return f"AF {percent_text(burden.af_percent)}{readable * bool(burden.readable_s)}\nPVCs {pvcs}"


def count_text(name: str, standing: int, dismissed: int) -> str:
    return f"{name} ({standing:,}; {dismissed:,} dismissed)" if dismissed else f"{name} ({standing:,})"


def selection_text(selected: Sequence[Finding], every: Sequence[Finding], viewport: Viewport) -> tuple[str, str]:
    """A title and a line under it."""
    waiting = sum(finding.verdict is None for finding in every)
    left = f"{waiting:,} of {len(every):,} left to review." if waiting else "All are reviewed: on to the report."
    if not every:
        return "No findings", ""
    if not selected:
        return left.rstrip("."), "Click a finding, or press Next, to see it on the traces."
    if len(selected) > 1:
        return f"{len(selected):,} findings selected", f"A verdict applies to them all. {left}"
    finding = selected[0]
    left = f"{finding.kind.traits.caution} {left}".strip()
    title = f"{finding.kind.traits.title} at {viewport.time_text(finding.time_s)}" + f": {finding.detail}" * bool(
        finding.detail
    )
    if finding.verdict:
        return title, f"{VERDICT_NAMES[finding.verdict]}, by {finding.author[:40]}. {left}"
    return title, left if math.isnan(finding.confidence) else f"Confidence {finding.confidence:.0%}. {left}"


def unreviewed_text(findings: Sequence[Finding]) -> str:
    """A warning before the report goes out; empty if there is nothing to warn of."""
    waiting = sum(finding.verdict is None for finding in findings)
    if len(findings) == 1:
        which = "the one finding"
    else:
        which = f"{'any' if waiting == len(findings) else f'{waiting:,}'} of the {len(findings):,} findings"
    return f"Nobody has checked {which}. The report says so." * bool(waiting)
