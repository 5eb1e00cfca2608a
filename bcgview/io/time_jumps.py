"""Telling gaps and repeated rows from jitter, in time stamps and the rows that they stand on.

A stamp less the row's number times the step is level while sampling goes on, whatever the jitter, rounding or
packets. A gap is a rise of that level which lasts.
"""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

from bcgview.core.errors import UserError
from bcgview.io.spool import BLOCK

_WINDOW = 32
"""For how many stamps a jump must last."""

Floats = NDArray[np.float64]
Indices = NDArray[np.intp]
Jumps = tuple[Indices, Floats]


class TimeRunsBackError(UserError):
    def __init__(self, row: int) -> None:
        super().__init__(
            f"Its time runs backwards at row {row + 1} of the table. Sort the rows or split the file there; "
            "or, in the import dialog, choose no time column and give the rate."
        )


def _steps_over(rows: NDArray[np.integer], times: Floats, span: int) -> Floats:
    """The step across `span` stamps, at up to 20,000 places all over the file."""
    first = np.unique(np.random.default_rng(0).integers(len(rows) - span, size=20_000))
    return (times[first + span] - times[first]) / (rows[first + span] - rows[first])


def typical_step(rows: NDArray[np.integer], times: Floats) -> float:
    span = int(np.clip(len(rows) // 8, 1, 256))
    long, short = _steps_over(rows, times, span), _steps_over(rows, times, 1)
    step, usual = float(np.median(long)), float(np.median(short))
    if usual < step / 4 and len(rows) > 4096:
        # Rows arrive in bursts, which only a longer span evens out.
        return float(np.median(_steps_over(rows, times, min(len(rows) // 8, 4096))))
    if not 0 < usual < step:
        return step
    # Many lost rows lengthen every span, but leave steps that are whole multiples of the true one. So does coarse
    # rounding, but then all spans are alike.
    usual = float(short[np.abs(short / usual - 1) < 0.4].mean()) if (np.abs(short / usual - 1) < 0.4).any() else usual
    multiples = short / usual
    whole = np.mean((np.abs(multiples - np.rint(multiples)) < 0.25) & (multiples > 0.5)) > 0.98
    return usual if whole and np.ptp(np.percentile(long, (5, 95))) * span > 1.5 * usual else step


def find_jumps(rows: NDArray[np.integer], times: Floats, step: float) -> Jumps:
    """The stamps that are over half a step early or late on the one before, and by how many."""
    places, sizes = [np.empty(0, np.intp)], [np.empty(0)]
    for first in range(0, len(rows) - 1, BLOCK):
        part = slice(first, first + BLOCK + 1)
        excess = np.diff(times[part]) / step - np.diff(rows[part])
        found = np.flatnonzero(np.abs(excess) > 0.55)
        places.append(first + 1 + found)
        sizes.append(excess[found])
    return np.concatenate(places), np.concatenate(sizes)


def find_strays(rows: NDArray[np.integer], times: Floats, step: float, jumps: Jumps) -> Indices:
    """Single spoilt stamps. A clock that is set back is refused."""
    least = 50 + 3 * (rows[-1] - rows[0]) / len(rows)
    places, sizes = (values[np.abs(jumps[1]) > least] for values in jumps)
    strays = places[:-1][(np.diff(places) == 1) & (np.abs(sizes[1:] + sizes[:-1]) < least / 2)].astype(np.intp)
    back = places[(sizes < 0) & ~np.isin(places, np.r_[strays, strays + 1])].astype(np.intp)
    back = back[times[back - 1] - times[back] > least * step / 2]
    if len(back):
        raise TimeRunsBackError(int(rows[back[0]]))
    return strays


def lasting_rises(rows: NDArray[np.integer], times: Floats, step: float, jumps: Jumps) -> Indices:
    def levels(places: Indices) -> Floats:
        return _levels(rows, times, step, places)

    places, sizes = jumps
    places, sizes = _lasting(rows, times, step, places[sizes > 0], sizes[sizes > 0])
    # A reader that stalled catches up within about as many rows as it was late.
    lasting = np.ones(len(places), bool)
    for index in np.flatnonzero(sizes > _WINDOW / 2).tolist():
        reach = np.arange(int(min(1.5 * sizes[index], len(rows), 100_000)))
        rise = levels(places[index] + reach).min() - levels(places[index] - 1 - reach).max()
        lasting[index] = rise > 0.2 * sizes[index]
    # Near an end there is too little to tell jitter from a gap, unless the jump is larger than any jitter.
    if len(places):
        jitter = np.abs(np.percentile(_steps_over(rows, times, 1), (1, 10)) / step - 1).max()
        at_end = (places < _WINDOW) | (places > len(rows) - _WINDOW)
        lasting &= ~at_end | (sizes > 3 * jitter * (rows[-1] - rows[0]) / len(rows))
    return _unless_rounding(places[lasting], sizes[lasting])


def repeats(rows: NDArray[np.integer], times: Floats, step: float, jumps: Jumps) -> Indices:
    """Lasting falls among stamps that are otherwise exact: rows that were written twice."""
    places, sizes = jumps
    if len(places) > max(len(rows) / 50, 2):
        return places[:0]
    alone = (np.diff(places, prepend=-9) > 2) & (np.diff(places, append=len(rows) + 9) > 2) & (sizes < 0)
    return _unless_rounding(*_lasting(rows, times, step, places[alone], sizes[alone]))


def _levels(rows: NDArray[np.integer], times: Floats, step: float, places: Indices) -> Floats:
    places = places.clip(0, len(rows) - 1)
    return (times[places] - times[0]) / step - rows[places]


def _lasting(
    rows: NDArray[np.integer], times: Floats, step: float, places: Indices, sizes: Floats
) -> tuple[Indices, Floats]:
    """The jumps after which the level stays beyond all that it was before."""
    for width in (2, 8, _WINDOW):
        lasting = np.empty(len(places), bool)
        for first in range(0, len(places), BLOCK // width):
            part = slice(first, first + BLOCK // width)
            reach, sign = places[part, None] + np.arange(width), np.sign(sizes[part, None])
            before, after = (sign * _levels(rows, times, step, reach - back) for back in (width, 0))
            lasting[part] = after.min(axis=1) - before.max(axis=1) > 0.3
        places, sizes = places[lasting], sizes[lasting]
    return places, sizes


def _unless_rounding(places: Indices, sizes: Floats) -> Indices:
    """Jumps of one step at regular intervals are the rounding of a rate near the stamps' resolution."""
    single = np.abs(sizes) < 1.5
    apart = np.diff(places[single])
    regular = len(apart) >= 4 and np.mean(np.abs(apart - np.median(apart)) <= 1) > 0.8
    return places[~single] if regular else places
