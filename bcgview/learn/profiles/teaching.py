"""Learning a profile, dropping the parts that do harm on labels held back, and saving it."""

from __future__ import annotations

import math
import tempfile
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date
from pathlib import Path
from typing import NamedTuple, TypeVar

import numpy as np

from bcgview.analysis.scoring import Score, score_beats
from bcgview.core.arrays import Floats
from bcgview.core.beats import Beats, distance_to_nearest_s
from bcgview.core.errors import UserError
from bcgview.core.progress import Progress, no_progress, part_of
from bcgview.core.stretches import Stretches, inside, without
from bcgview.dsp import beat_filter
from bcgview.io.atomic import replacing
from bcgview.io.guard import Guard
from bcgview.io.own_output import never
from bcgview.learn.profiles.fitting import fit_taps, fit_wave, lag_to_j_s
from bcgview.learn.profiles.lessons import ABOUT_A_MINUTE_S, FEWEST_BEATS, Lesson, check_enough, described
from bcgview.learn.profiles.pieces import FS, Piece, cut_pieces, likeness_at, on_one_wave
from bcgview.plugin.catalog import DEFAULT_DETECTOR, path_for_model
from bcgview.plugin.model_card import PROFILE_SUFFIX, Card
from bcgview.plugin.profile import Profile, Wave
from bcgview.plugin.runner import run_detector

ItemT = TypeVar("ItemT")

_FOLDS = 3
_CONTEXT_S = 90.0
"""`auto` learns from the minutes around a beat too, and must not be judged without them."""
_NO_COST = 0.25
"""In points of F1: among many hundred beats, one or two fall either way by chance."""
_WAVE_COST, _MOVED_MARKS = 2.0, 10.0
"""In per cent: bringing many more marks onto the person's wave is worth a beat or so of those held back."""
_AUTO_AGREES_F1 = 60.0
_CHANCE_F1 = 40.0
"""With a fitted lag, a metronome comes near this."""
_SURE = 0.85
_ON_WAVE_S = 0.03
_LIMITS = "It knows this sensor, and the postures of these beats. The figures rest on the beats held back alone."


class Figures(NamedTuple):
    """In per cent of the beats held back."""

    f1: float
    on_marks: float
    """Those with a detection within 30 ms, with no lag allowed."""


@dataclass(frozen=True, eq=False)
class Taught:
    profile: Profile
    data: str
    plain: Figures
    taught: Figures
    notes: tuple[str, ...] = ()

    @property
    def gain(self) -> float:
        return self.taught.f1 - self.plain.f1

    @property
    def learnt(self) -> str:
        used = "Its filter is used wherever it proves better than auto alone."
        return f"{_wave_text(self.profile.wave)} {'It uses no filter.' if self.profile.taps is None else used}"

    @property
    def figures(self) -> str:
        text = f"On beats held back, F1 is {self.taught.f1:.1f} against auto's {self.plain.f1:.1f} ({self.gain:+.1f})."
        if self.profile.wave and self.profile.wave.offset_s:
            text += (
                f" {self.taught.on_marks:.0f} % of those marks are met within 30 ms, "
                f"against {self.plain.on_marks:.0f} %."
            )
        return text

    def text(self) -> str:
        return "\n".join([f"Learnt from {self.data}.", self.learnt, self.figures, *self.notes])


def _wave_text(wave: Wave | None) -> str:
    if wave is None:
        return "No one wave was learnt, so it marks the one that auto would."
    way_up = f"J points {'up' if wave.j_sign > 0 else 'down'}"
    if not wave.lag_s:
        return f"{way_up}, and it marks J."
    where = f"{1000 * abs(wave.lag_s):.0f} ms {'after' if wave.lag_s > 0 else 'before'}"
    return f"It marks your wave: the {'peak' if wave.sign > 0 else 'trough'} {where} the one that auto takes for J."


def profile_guard(name: str, force: bool = False) -> tuple[Path, Guard]:
    """Raises UserError if the name cannot be had. A profile that was copied here is not ours to replace."""
    path = path_for_model(name, PROFILE_SUFFIX)
    return path, Guard("teach", {path: never}, force=force)


def teach(lessons: Sequence[Lesson], name: str, progress: Progress = no_progress, *, force: bool = False) -> Taught:
    """Block until the profile is listed as a detector. If `progress` raises Cancelled, nothing is written."""
    path, guard = profile_guard(name, force)
    guard.check()
    taught = learn(lessons, progress)
    split = f"Each of {_FOLDS} parts in time was held back in turn. The profile itself learnt from all."
    today = date.today().isoformat()
    card = Card(name, DEFAULT_DETECTOR, "", "", today, f"{taught.data}.", split, taught.learnt, taught.figures, _LIMITS)
    with guard.writing(), replacing(path) as file:
        file.write(taught.profile.file_content(card))
    return taught


def learn(lessons: Sequence[Lesson], progress: Progress = no_progress) -> Taught:
    check_enough(lessons)
    progress(0.0)
    pieces = cut_pieces(lessons)
    progress(0.03)
    pieces = on_one_wave(pieces)
    plain = [_detected(piece, None, share) for piece, share in _with_shares(pieces, part_of(progress, 0.05, 0.2))]
    scores = [_score(piece, found.time_s) for piece, found in zip(pieces, plain, strict=True)]
    for piece, found, score in zip(pieces, plain, scores, strict=True):
        _check_fit(piece, found, score, several=len(lessons) > 1)
    lags_s = [score.lag_s for score in scores if score.f1 >= _AUTO_AGREES_F1]
    j_lag_s = lag_to_j_s(pieces, sorted(lags_s)[len(lags_s) // 2] if lags_s else None)

    def fitted(to: Sequence[Piece], with_wave: bool, with_filter: bool) -> Profile:
        wave = fit_wave(to, j_lag_s) if with_wave else None
        return Profile(lessons[0].channels, wave, fit_taps(to, j_lag_s) if with_filter else None)

    def held_back(with_wave: bool, with_filter: bool, report: Progress) -> Figures:
        """The folds' answers are joined and scored as one, so that marks which hop between waves count as wrong."""
        answers: list[list[Floats]] = [[] for _ in pieces]
        for fold, share in _with_shares(_folds(pieces), report):
            rest = [piece.within(without(piece.known, held)) for piece, held in zip(pieces, fold, strict=True)]
            profile = fitted(rest, with_wave, with_filter)
            lag_s = j_lag_s + (profile.wave.lag_s if profile.wave else 0.0)
            for index, step in _with_shares([index for index, held in enumerate(fold) if len(held)], share):
                found_s = _detected(pieces[index], profile, step).time_s
                answers[index].append(found_s[inside(fold[index], found_s - lag_s)])
        return _figures(pieces, [np.concatenate(parts) for parts in answers])

    best = untaught = _figures(pieces, [found.time_s for found in plain])
    has_wave = fit_wave(pieces, j_lag_s) is not None
    has_filter = sum(len(piece.beats_s) for piece in pieces) >= beat_filter.FEWEST_BEATS
    # The fullest that costs nothing: a filter that gains nothing here may do so on a poorer night.
    tries = [(has_wave, has_filter), (has_wave, False), (False, has_filter)]
    kept = (False, False)
    for parts, share in _with_shares([each for each in dict.fromkeys(tries) if any(each)], part_of(progress, 0.2, 1)):
        figures = held_back(*parts, share)
        moves_marks = parts[0] and figures.on_marks > untaught.on_marks + _MOVED_MARKS
        if figures.f1 >= max(untaught.f1 - (_WAVE_COST if moves_marks else _NO_COST), _CHANCE_F1):
            best, kept = figures, parts
            break
    progress(1.0)
    return Taught(fitted(pieces, *kept), described(lessons), untaught, best, _notes(pieces, best))


def _with_shares(items: Sequence[ItemT], progress: Progress) -> list[tuple[ItemT, Progress]]:
    return [(item, part_of(progress, index / len(items), (index + 1) / len(items))) for index, item in enumerate(items)]


def _folds(pieces: Sequence[Piece]) -> list[list[Stretches]]:
    """For each fold and piece, the stretch held back, if any. Neighbours resemble each other, so they go together."""
    counts = [len(piece.beats_s) for piece in pieces]
    fold_of = np.split(np.arange(sum(counts)) * _FOLDS // sum(counts), np.cumsum(counts)[:-1])
    folds: list[list[Stretches]] = [[] for _ in range(_FOLDS)]
    for piece, numbers in zip(pieces, fold_of, strict=True):
        edges_s = np.r_[-math.inf, (piece.beats_s[1:] + piece.beats_s[:-1]) / 2, math.inf]
        for number, fold in enumerate(folds):
            held = edges_s[np.searchsorted(numbers, [[number, number + 1]])]
            fold.append(held[held[:, 1] > held[:, 0]])
    return folds


def _detected(piece: Piece, profile: Profile | None, progress: Progress) -> Beats:
    """By the very code that will run the profile, and with no label in sight."""
    with tempfile.TemporaryDirectory(prefix="bcgview-") as scratch:
        path = Path(scratch, "draft" + PROFILE_SUFFIX)
        if profile:
            path.write_bytes(profile.file_content(Card("draft", DEFAULT_DETECTOR)))
        return run_detector(
            DEFAULT_DETECTOR,
            piece.lesson.recording,
            start_s=piece.origin_s - _CONTEXT_S,
            end_s=piece.origin_s + piece.conditioned.shape[1] / FS + _CONTEXT_S,
            model=path if profile else None,
            progress=progress,
            in_process=True,
        ).run.beats


def _score(piece: Piece, found_s: Floats) -> Score:
    return score_beats(piece.beats_s, found_s, within=piece.known)


def _figures(pieces: Sequence[Piece], found: Sequence[Floats]) -> Figures:
    answers = list(zip(pieces, found, strict=True))
    scores = [_score(part, found_s) for part, found_s in answers]
    count = sum(len(part.beats_s) for part, _ in answers)
    matched, extra = sum(score.matched for score in scores), sum(len(score.extra_s) for score in scores)
    met = sum(int((distance_to_nearest_s(found_s, part.beats_s) <= _ON_WAVE_S).sum()) for part, found_s in answers)
    return Figures(200 * matched / (count + matched + extra), 100 * met / count)


def _check_fit(piece: Piece, found: Beats, score: Score, several: bool) -> None:
    """Only a clear signal can contradict the marks. In a poor one they may be right and still show little."""
    found = found[inside(piece.known, found.time_s)]
    if min(len(found), len(piece.beats_s)) < FEWEST_BEATS or score.f1 >= _AUTO_AGREES_F1:
        return
    if found.confidence.mean() >= _SURE and likeness_at(piece, piece.beats_s) < 0.7 * likeness_at(piece, found.time_s):
        which = f" ({described([piece.lesson])})" * several
        raise UserError(
            f"These beats{which} do not fit the signal: it shows clear heartbeats, but at other times. Check that they "
            "belong to this recording, its sampling rate, and that the clock of an ECG or strap is aligned."
        )


def _notes(pieces: Sequence[Piece], best: Figures) -> tuple[str, ...]:
    notes = []
    if sum(np.diff(piece.known).sum() for piece in pieces) < ABOUT_A_MINUTE_S:
        notes.append("That is less than a minute of beats, so the figures are rough. More would teach it better.")
    if best.f1 < _AUTO_AGREES_F1:
        notes.append(
            "The signal shows little of these beats, even after teaching. Either it is too poor, or they do not fit "
            "it: check the recording, its sampling rate, and the clock of an ECG or strap."
        )
    return tuple(notes)
