"""Keeping a study's marks on one wave: each recording's average beat, and moving the beats of those that stray."""

from __future__ import annotations

import json
from collections import Counter
from contextlib import suppress
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np

from bcgview.analysis.common_wave import AverageBeat, Fit, Standing, average_of, common_wave
from bcgview.analysis.landmarks import BEAT_S, shifted_to_wave
from bcgview.analysis.mixed_waves import WAVE_BAND_HZ, marked_channel
from bcgview.analysis.rhythm.screening import adopt_screening, stamp_of
from bcgview.core.beats import J_TRACK, Origin
from bcgview.core.errors import UserError
from bcgview.core.labels import Labels
from bcgview.core.merges import retime_beats
from bcgview.core.progress import Progress, no_progress, part_of
from bcgview.dsp.long_filter import filtered_channel
from bcgview.io.atomic import replacing
from bcgview.io.project import Project, read_project_labels
from bcgview.io.project.locations import ANALYSIS_AUTHOR
from bcgview.study.study import Study
from bcgview.workflow.labelling import read_project, screen_rhythm

SIGN_FACT = "marked_waves"
SIGNS = {"peaks": 1, "troughs": -1}
AVERAGES_FILE = ".bcgview-waves.json"
"""Only a cache, so that the study opens without its signals."""
_SCALE = 10_000


@dataclass(frozen=True)
class Survey:
    """By recording, the oddest first. One is left out if it has no project, or has not been looked at as it stands."""

    sign: int = 1
    averages: dict[str, AverageBeat] = field(default_factory=dict)
    fits: dict[str, Fit] = field(default_factory=dict)
    problems: dict[str, str] = field(default_factory=dict)
    """Why a recording could not be read."""
    stamps: dict[str, list[object]] = field(default_factory=dict)

    def column(self, name: str) -> str | None:
        return str(self.fits[name].standing) if name in self.fits else None

    @property
    def text(self) -> str:
        counts = Counter(fit.standing for fit in self.fits.values())
        odd = [f"{standing} {counts[standing]}" for standing in Standing if counts[standing] and standing != "same"]
        odd += [f"unreadable {len(self.problems)}"] * bool(self.problems)
        return (
            f"{counts[Standing.SAME]} of {len(self.fits) + len(self.problems)} recordings are marked on the same wave, "
            f"a {'peak' if self.sign > 0 else 'trough'}." + (f" The others: {', '.join(odd)}." if odd else "")
        )


def survey(study: Study, progress: Progress = no_progress, *, read_signals: bool = True) -> Survey:
    """Of each recording's truth. Only those whose project has changed are read."""
    stored, problems = _read_cache(study), {}
    stamps = {name: stamp for name in study.entries if (stamp := _stamp(study.truth(name)))}
    kept = {name: stored[name] for name, stamp in stamps.items() if name in stored and stored[name][0] == stamp}
    due = [name for name in stamps if read_signals and name not in kept]
    try:
        for index, name in enumerate(due):
            share = part_of(progress, index / len(due), (index + 1) / len(due))
            share(0)
            try:
                labelled = read_project(_truth(study, name), share)
            except UserError as error:
                problems[name] = str(error)
                continue
            average = average_of(labelled.recording, labelled.labels)
            kept[name] = [stamps[name], average.is_mixed, (_SCALE * average.values).round().astype(int).tolist()]
    finally:
        if due and kept != stored:
            with suppress(UserError, OSError), replacing(study.folder / AVERAGES_FILE) as file:
                file.write(json.dumps(kept, separators=(",", ":")).encode())
    averages = {name: AverageBeat(np.array(values) / _SCALE, mixed) for name, (_, mixed, values) in kept.items()}
    persons = {name: study.entries[name].person for name in averages}
    sign, fits = common_wave(averages, persons, SIGNS.get(str(study.facts.get(SIGN_FACT)), 0))
    order = sorted(fits, key=lambda name: (list(Standing).index(fits[name].standing), fits[name].likeness, name))
    return Survey(sign, averages, {name: fits[name] for name in order}, problems, stamps)


def bring_to_one_wave(study: Study, progress: Progress = no_progress) -> list[str]:
    """Move the beats of the strays that no person has worked on, and return their names. The rest stay flagged."""
    fits = survey(study, part_of(progress, 0, 0.5)).fits
    strays = {name: fit.common_s for name, fit in fits.items() if fit.common_s is not None}
    moved = []
    for index, (name, by_s) in enumerate(strays.items()):
        share = part_of(progress, 0.5 + 0.4 * index / len(strays), 0.5 + 0.4 * (index + 1) / len(strays))
        with suppress(UserError), Project.open(_truth(study, name)) as project:
            is_detected = np.isin(project.labels.beats(J_TRACK).origin, (Origin.AUTO, Origin.MOVED_ALIKE)).all()
            if is_detected and all(entry.author == ANALYSIS_AUTHOR for entry in project.history()):
                _move(project, by_s, ANALYSIS_AUTHOR, share)
                moved.append(name)
    survey(study, part_of(progress, 0.9, 1))
    return moved


@dataclass(frozen=True)
class Move:
    name: str
    project: Path
    labels: Labels
    """As the move left them."""


def is_current(study: Study, name: str, seen: Survey) -> bool:
    return _stamp(study.truth(name)) == seen.stamps.get(name)


def question_before_moving(study: Study, name: str, rater: str) -> str:
    """Empty unless a person has placed or reviewed beats. Raises UserError if the project is another rater's."""
    path = _truth(study, name)
    owners = [owner for owner, theirs in study.projects(name).items() if theirs == path]
    if owners and rater not in owners:
        raise UserError(f"These beats of {name} are in {owners[0]}'s project, so only {owners[0]} can move them.")
    count = int(read_project_labels(path).is_confirmed(J_TRACK).sum())
    return f"A person has placed or reviewed {count:,} of the beats of {name}. They would move too." * bool(count)


def move_to_wave(study: Study, name: str, by_s: float, rater: str, progress: Progress = no_progress) -> Move:
    """All of a recording's J-peaks, as a step in its project's history."""
    with Project.open(_truth(study, name)) as project:
        _move(project, by_s, rater, progress)
        return Move(name, project.path, project.labels)


def undo_move(move: Move, rater: str) -> None:
    with Project.open(move.project) as project:
        is_next = (project.next_undo_and_redo()[0] or "").endswith(" alike")
        if not is_next or project.labels.tracks != move.labels.tracks:
            raise UserError(f"{move.name} was edited since its beats were moved. Open it, and undo there.")
        while (change := project.undo(rater)) is not None and change.is_automatic:
            pass


def _move(project: Project, by_s: float, author: str, progress: Progress) -> None:
    recording, labels = read_project(project.path, part_of(progress, 0, 0.3)).recording, project.labels
    if (channel := marked_channel(recording, labels)) is None:
        raise UserError(f"{project.path.name} has no BCG channel. Open it, and give one that role.")
    waves = filtered_channel(channel, WAVE_BAND_HZ, part_of(progress, 0.3, 0.5))
    beats = labels.beats(J_TRACK)
    to_s = shifted_to_wave(waves, beats.time_s, by_s, part_of(progress, 0.5, 0.7))
    fits = (to_s >= channel.start_s) & (to_s < channel.end_s)
    changes = [retime_beats(labels, J_TRACK, beats[fits], to_s[fits])]
    if stamp_of(labels):
        after = labels.apply(changes[0])
        screening = screen_rhythm(recording, after, "", part_of(progress, 0.7, 1), in_process=True)
        changes.append(replace(adopt_screening(after, screening), is_automatic=True))
    for change in filter(None, changes):
        project.commit(change, author)


def _truth(study: Study, name: str) -> Path:
    if (path := study.truth(name)) is None:
        raise UserError(f"{name} has no beats yet. Detect them first.")
    return path


def _stamp(project: Path | None) -> list[object] | None:
    with suppress(OSError):
        return project and [project.name, project.stat().st_size, project.stat().st_mtime_ns]
    return None


def _read_cache(study: Study) -> dict[str, Any]:
    try:
        stored = json.loads((study.folder / AVERAGES_FILE).read_bytes())
        return {
            name: [stamp, mixed, values]
            for name, (stamp, mixed, values) in stored.items()
            if np.array(values, dtype=np.int32).shape in ((0,), BEAT_S.shape)
        }
    except (OSError, ValueError, TypeError, AttributeError, OverflowError):
        return {}
