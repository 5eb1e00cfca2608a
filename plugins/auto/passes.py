"""The network's passes: first bare, then told by templates what this person's beat looks like in this posture."""

from __future__ import annotations

from functools import partial

import numpy as np

from bcgview.plugin import Floats, Samples

from .doubling import without_doubles
from .network import FRAME_FS, FS, Evidence, Network, chunks, part_of
from .parallel import Report
from .presence import believable, vouched_for
from .sequence import Found, candidates, decode
from .teaching import Corrections, TaughtTemplates
from .templates import RunningTemplates, to_marks
from .timing import on_one_landmark

# Doubtful chunks get more passes, which show the network the signal upside down too: it errs differently then.
_EXTRA_PASSES = ((-1,), (1, -1))
_DOUBTFUL_SHARE = 0.1


def _supposing_a_heart(evidence: Evidence) -> Evidence:
    """Without a template the network takes a weak sleeper for noise, so give it the benefit of the doubt."""
    doubt = evidence.occupied.clip(0.01, 1)
    return Evidence(*(np.minimum(chance / doubt, 1) for chance in evidence))


def _clearer(bare: Evidence, taught: Evidence) -> Evidence:
    """The taught pass, except where it is clearly vaguer, as in a posture that the person has not corrected."""
    from scipy import ndimage

    def sharpness(beat: Samples) -> Samples:
        frames = int(30 * FRAME_FS)
        return ndimage.uniform_filter1d(beat**2, frames) / (ndimage.uniform_filter1d(beat, frames) + 1e-4)

    helps = sharpness(taught.beat) > 0.85 * sharpness(bare.beat)
    return Evidence(np.where(helps, taught.beat, bare.beat), np.where(helps, taught.occupied, bare.occupied))


def _is_doubtful(found: Found, part: slice) -> bool:
    first, stop = np.searchsorted(found.time_s, (part.start / FS, part.stop / FS))
    return bool(np.sum(found.chance[first:stop] < 0.9) > _DOUBTFUL_SHARE * (stop - first))


def find_beats(
    network: Network, conditioned: Samples, level: Floats, corrections: Corrections, report: Report
) -> tuple[Found, Evidence]:
    """The beats, on a landmark of the network's choosing, and its last output."""
    evidence = _supposing_a_heart(network.run(conditioned, None, part_of(report, 0.0, 0.35)))
    known = Corrections(np.empty(0), np.empty((0, 2)))
    if corrections.can_teach:
        known = corrections.shifted(corrections.lag_to(evidence))
        taught = TaughtTemplates(conditioned, known.confirmed_s)
        evidence = _clearer(
            evidence, _supposing_a_heart(network.run(conditioned, taught.hint, part_of(report, 0.35, 0.4)))
        )

    def beats_among(peaks: Found) -> Found:
        return without_doubles(conditioned, decode(believable(peaks, evidence, level)))

    found = beats_among(known.imposed_on(candidates(evidence)))
    if len(found.time_s) < 2:
        return found, evidence
    templates = RunningTemplates(conditioned, on_one_landmark(conditioned, found, evidence.beat), found.chance**2)
    evidence = network.run(conditioned, templates.hint, part_of(report, 0.4, 0.85))
    found = beats_among(candidates(evidence))

    for extra, signs in enumerate(_EXTRA_PASSES):
        if not any(_is_doubtful(found, chunk.place) for chunk in chunks(conditioned.shape[1])):
            break
        templates = RunningTemplates(conditioned, to_marks(found.time_s), found.chance**2)
        share = part_of(report, 0.85 + 0.07 * extra, 0.92 + 0.07 * extra)
        network.revise(evidence, conditioned, templates.hint, partial(_is_doubtful, found), signs, share)
        found = beats_among(candidates(evidence))
    return vouched_for(found, evidence, level), evidence
