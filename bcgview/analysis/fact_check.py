"""Is what a night states right, by a reference's beats? The true figures are worked out apart from the stated ones."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from bcgview.analysis.hrv import LEAST_INTERVALS
from bcgview.analysis.night import Night
from bcgview.analysis.scoring import LONGEST_INTERVAL_S, Times, blocks_of
from bcgview.core.finding_limits import Limits
from bcgview.core.findings import Finding, FindingKind

WRONG_BPM, WRONG_RATE_SHARE = 5.0, 0.1
WRONG_RMSSD_MS, WRONG_RMSSD_SHARE = 5.0, 0.25
_LEAST_COVERED = 0.6
_USUAL_WITHIN = 0.2
_LONGEST_LAG_S = 0.6


@dataclass(frozen=True, eq=False)
class Reference:
    time_s: Times
    block_s: float = 0.0
    """Its wave or clock may change after each block of this length; 0 is never."""
    max_gap_s: float = LONGEST_INTERVAL_S
    """A longer interval is a hole in it."""
    suits_hrv: bool = True
    has_af: bool | None = None

    def rate_bpm(self, start_s: float, end_s: float) -> float:
        first, stop = np.searchsorted(self.time_s, (start_s, end_s))
        lengths_s = np.diff(self.time_s[first:stop])
        lengths_s = lengths_s[lengths_s <= self.max_gap_s]
        return 60 / float(lengths_s.mean()) if lengths_s.sum() > _LEAST_COVERED * (end_s - start_s) else math.nan

    def rmssd_ms(self) -> float:
        """Of the intervals near their neighbours' median, and not across a hole or a block's edge."""
        steps_s = [np.empty(0)]
        for beats_s in blocks_of(self.time_s, self.block_s):
            if len(lengths_s := np.diff(beats_s)) > 1:
                is_usual = abs(lengths_s / ndimage.median_filter(lengths_s, 11) - 1) < _USUAL_WITHIN
                is_usual &= lengths_s <= self.max_gap_s
                steps_s.append(np.diff(lengths_s)[is_usual[1:] & is_usual[:-1]])
        every_s = np.concatenate(steps_s)
        is_known = self.suits_hrv and not self.has_af and len(every_s) >= LEAST_INTERVALS
        return 1000 * math.sqrt(np.mean(every_s**2)) if is_known else math.nan


@dataclass(frozen=True)
class FactCheck:
    """Counts, and last the two RMSSDs. A rate or an RMSSD counts only where the reference has one."""

    rates_right: int
    rates_withheld: int
    rates_wrong: int
    rmssd_right: int
    rmssd_withheld: int
    rmssd_wrong: int
    findings_right: int
    findings_false: int
    findings_unjudged: int
    rmssd_ms: float
    reference_rmssd_ms: float


def check_facts(night: Night, reference: Reference) -> FactCheck:
    rates = night.heart.heart_rate()
    true_bpm = np.array([reference.rate_bpm(start_s, start_s + rates.window_s) for start_s in rates.start_s])
    stated_ms, true_ms = night.heart.summary().hrv.rmssd_ms, reference.rmssd_ms()
    verdicts = [is_borne_out(finding, reference, night.limits) for finding in night.findings]
    return FactCheck(
        *_right_withheld_wrong(rates.bpm, true_bpm, WRONG_BPM, WRONG_RATE_SHARE),
        *_right_withheld_wrong(np.array([stated_ms]), np.array([true_ms]), WRONG_RMSSD_MS, WRONG_RMSSD_SHARE),
        verdicts.count(True),
        verdicts.count(False),
        verdicts.count(None),
        stated_ms,
        true_ms,
    )


def _right_withheld_wrong(stated: Times, true: Times, amount: float, share: float) -> tuple[int, int, int]:
    off, allowed = abs(stated - true), np.maximum(amount, share * true)
    return int(np.sum(off <= allowed)), int(np.sum(np.isfinite(true) & np.isnan(stated))), int(np.sum(off > allowed))


def is_borne_out(finding: Finding, reference: Reference, limits: Limits) -> bool | None:
    """None where beat times cannot tell, as for a PVC, or the reference has a hole."""
    if finding.kind is FindingKind.AF:
        return reference.has_af
    if finding.kind is FindingKind.PAUSE:
        # The two beats that bound it may lie anywhere within the lag of its ends.
        near_s = np.add.outer((finding.start_s, finding.end_s), (-_LONGEST_LAG_S, _LONGEST_LAG_S)).ravel()
        at_start, within, at_end = np.diff(np.searchsorted(reference.time_s, near_s))
        return False if within > 0 else True if at_start and at_end else None
    true_bpm = reference.rate_bpm(finding.start_s, finding.end_s)
    if finding.kind not in (FindingKind.SLOW, FindingKind.FAST) or math.isnan(true_bpm):
        return None
    short_by_bpm = true_bpm - limits.slow_bpm if finding.kind is FindingKind.SLOW else limits.fast_bpm - true_bpm
    is_off = abs(finding.mean_bpm - true_bpm) > max(WRONG_BPM, WRONG_RATE_SHARE * true_bpm)
    return not (short_by_bpm > WRONG_BPM or is_off)
