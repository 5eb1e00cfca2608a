"""The beats among another program's annotations, be they in EDF+ or in a table, as MNE saves them."""

from __future__ import annotations

import math
import re
from collections import Counter

from bcgview.core.beats import J_TRACK, R_TRACK, BeatType, Origin
from bcgview.io.labels.base import beat_type_of, track_in
from bcgview.io.labels.scoring import ForeignRow, has_bare_stages
from bcgview.io.labels.wording import BeatRow

_BEAT = re.compile(r"(?i)(?:(?:ecg|bcg)[ _/-]?)?(?:[jr][ _-]?(?:peak|wave)?s?|qrs|(?:heart ?)?beat|peak)")
_FEWEST_BEATS = 5
_LONGEST_S = 0.5


def beats_among(rows: list[ForeignRow], chosen: str | None) -> tuple[list[tuple[str, BeatRow]], list[ForeignRow], bool]:
    """The beats with their tracks, the other rows, and whether every beat names its track."""
    texts = Counter(row.label for row in rows if row.end_s - row.start_s < _LONGEST_S)
    beat_texts = {
        text for text in texts if _BEAT.fullmatch(text) or (len(text) == 1 and beat_type_of(text) is not None)
    }
    if sum(texts[text] for text in beat_texts) < _FEWEST_BEATS or has_bare_stages(texts, beat_texts):
        return [], rows, True
    # Among WFDB's symbols, J and R are types of beat; without an N they name the wave.
    symbols = "N" in beat_texts
    beats, others, stated = [], [], True
    for row in rows:
        if row.label in beat_texts and row.end_s - row.start_s < _LONGEST_S:
            track = None if symbols else track_in(row.label)
            kind = None if track else beat_type_of(row.label)
            stated &= bool(track)
            beat: BeatRow = (row.start_s, math.nan, kind or BeatType.NORMAL, Origin.IMPORTED, row.author)
            beats.append((track or chosen or (R_TRACK if kind is not None else J_TRACK), beat))
        else:
            others.append(row)
    return beats, others, stated
