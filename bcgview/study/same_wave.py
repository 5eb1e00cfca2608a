"""Keeping a study's marks on one wave: each recording's average beat, and moving the beats of those that stray."""

from __future__ import annotations

from collections import Counter
from contextlib import suppress
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from bcgview.analysis.common_wave import AverageBeat, Fit, Standing, average_of, common_wave
from bcgview.analysis.landmarks import BEAT_S, shifted_to_wave
from bcgview.analysis.mixed_waves import WAVE_BAND_HZ, marked_channel
from bcgview.core.beats import J_TRACK, Origin
from bcgview.core.errors import UserError
from bcgview.core.labels import Labels
from bcgview.core.merges import retime_beats
from bcgview.core.progress import Progress, no_progress, part_of
from bcgview.core.recording import Recording
from bcgview.dsp.long_filter import filtered_channel
from bcgview.io.project import Project, read_project_labels
from bcgview.io.project.locations import ANALYSIS_AUTHOR, Candidate, Tie
from bcgview.study.cache import stamp_of
from bcgview.study.intake import STUDY_AUTHOR, current_source
from bcgview.study.study import Study

if TYPE_CHECKING:
    from bcgview.workflow.labelling import Labelled

SIGN_FACT = "marked_waves"
SIGNS = {"peaks": 1, "troughs": -1}
_SCALE = 10_000


@dataclass(frozen=True)
class Survey:
    """By recording, the oddest first. One without a project is left out."""

    sign: int = 1
    averages: dict[str, AverageBeat] = field(default_factory=dict)
    fits: dict[str, Fit] = field(default_factory=dict)
    problems: dict[str, str] = field(default_factory=dict)
    """Why a recording could not be read."""
    stamps: dict[str, str] = field(default_factory=dict)

    @property
    def text(self) -> str:
        counts = Counter(fit.standing for fit in self.fits.values())
        odd = [f"{standing} {counts[standing]}" for standing in Standing if counts[standing] and standing != "same"]
        odd += [f"unreadable {len(self.problems)}"] * bool(self.problems)
        return (
            f"{counts[Standing.SAME]} of {len(self.fits) + len(self.problems)} recordings are marked on the same wave, "
            f"a {'peak' if self.sign > 0 else 'trough'}." + (f" The others: {', '.join(odd)}." if odd else "")
        )


def survey(study: Study, progress: Progress = no_progress) -> Survey:
    """Of each recording's truth. Only those whose project has changed are read."""
    entries, chosen, problems = study.entries, study.facts.get(SIGN_FACT), {}
    stamps = {name: stamp for name in entries if (stamp := _stamp(study, name))}
    due = [name for name, stamp in stamps.items() if not _cached_average(study, name, stamp)]
    try:
        for index, name in enumerate(due):
            share = part_of(progress, index / len(due), (index + 1) / len(due))
            share(0)
            try:
                labelled = _read(study, name, share)
            except UserError as error:
                problems[name] = str(error)
                continue
            average = average_of(labelled.recording, labelled.labels)
            values = (_SCALE * average.values).round().astype(int).tolist()
            study.cache.put(f"average {name}", stamps[name], [average.is_mixed, values])
        averages = {name: found for name, stamp in stamps.items() if (found := _cached_average(study, name, stamp))}
        sign, fits = common_wave(averages, {name: entries[name].person for name in averages}, SIGNS.get(str(chosen), 0))
        for name, fit in fits.items():
            study.cache.put(f"wave {name}", f"{stamps[name]} {chosen}", fit.standing.value)
    finally:
        study.cache.save()
    order = sorted(fits, key=lambda name: (list(Standing).index(fits[name].standing), fits[name].likeness, name))
    return Survey(sign, averages, {name: fits[name] for name in order}, problems, stamps)


def standing_of(study: Study, name: str) -> str | None:
    """As the last survey found it, without reading anything. None if its project has changed since."""
    standing = study.cache.get(f"wave {name}", f"{_stamp(study, name)} {study.facts.get(SIGN_FACT)}")
    return standing if isinstance(standing, str) else None


def bring_to_one_wave(study: Study, progress: Progress = no_progress, *, analyses_too: bool = False) -> list[str]:
    """Move the strays that the study detected and nobody has worked on, and name them. The rest stay flagged."""
    fits = survey(study, part_of(progress, 0, 0.5)).fits
    strays = {name: fit.common_s for name, fit in fits.items() if fit.common_s is not None}
    moved = []
    for index, (name, by_s) in enumerate(strays.items()):
        share = part_of(progress, 0.5 + 0.4 * index / len(strays), 0.5 + 0.4 * (index + 1) / len(strays))
        with suppress(UserError), Project.open(_truth(study, name)) as project:
            is_detected = np.isin(project.labels.beats(J_TRACK).origin, (Origin.AUTO, Origin.MOVED_ALIKE)).all()
            authors = {entry.author for entry in project.history()}
            if is_detected and (authors == {STUDY_AUTHOR} or (analyses_too and authors == {ANALYSIS_AUTHOR})):
                _move(project, _read(study, name, part_of(share, 0, 0)).recording, by_s, authors.pop(), share)
                moved.append(name)
    if moved:
        survey(study, part_of(progress, 0.9, 1))
    return moved


@dataclass(frozen=True)
class Move:
    name: str
    project: Path
    labels: Labels
    """As the move left them."""


def is_current(study: Study, name: str, seen: Survey) -> bool:
    return _stamp(study, name) == seen.stamps.get(name)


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
        _move(project, _read(study, name, part_of(progress, 0, 0.3)).recording, by_s, rater, progress)
        return Move(name, project.path, project.labels)


def undo_move(move: Move, rater: str) -> None:
    with Project.open(move.project) as project:
        is_next = (project.next_undo_and_redo()[0] or "").endswith(" alike")
        if not is_next or project.labels.tracks != move.labels.tracks:
            raise UserError(f"{move.name} was edited since its beats were moved. Open it, and undo there.")
        while (change := project.undo(rater)) is not None and change.is_automatic:
            pass


def _move(project: Project, recording: Recording, by_s: float, author: str, progress: Progress) -> None:
    from bcgview.analysis.rhythm import screening
    from bcgview.workflow.labelling import screen_rhythm

    labels = project.labels
    if (channel := marked_channel(recording, labels)) is None:
        raise UserError(f"{project.path.name} has no BCG channel. Open it, and give one that role.")
    waves = filtered_channel(channel, WAVE_BAND_HZ, part_of(progress, 0.3, 0.5))
    beats = labels.beats(J_TRACK)
    to_s = shifted_to_wave(waves, beats.time_s, by_s, part_of(progress, 0.5, 0.7))
    fits = (to_s >= channel.start_s) & (to_s < channel.end_s)
    changes = [retime_beats(labels, J_TRACK, beats[fits], to_s[fits])]
    if screening.stamp_of(labels):
        after = labels.apply(changes[0])
        screened = screen_rhythm(recording, after, "", part_of(progress, 0.7, 1), in_process=True)
        changes.append(replace(screening.adopt_screening(after, screened), is_automatic=True))
    for change in filter(None, changes):
        project.commit(change, author)


def _truth(study: Study, name: str) -> Path:
    if (path := study.truth(name)) is None:
        raise UserError(f"{name} has no beats yet. Detect them first.")
    return path


def _read(study: Study, name: str, progress: Progress) -> Labelled:
    from bcgview.workflow.labelling import read_project

    project = Candidate(_truth(study, name), Tie.OWN)
    return read_project(project.path, progress, current_source(study.recording(name), project))


def _stamp(study: Study, name: str) -> str:
    """Empty without a project."""
    project = study.entries[name].truth_project if name in study.entries else ""
    return project and " ".join([project, *(stamp_of(f"{study.folder}/{each}") for each in (project, name))])


def _cached_average(study: Study, name: str, stamp: str) -> AverageBeat | None:
    with suppress(ValueError, TypeError):
        is_mixed, values = study.cache.get(f"average {name}", stamp)
        if (found := np.array(values, dtype=np.float64)).shape in ((0,), BEAT_S.shape):
            return AverageBeat(found / _SCALE, bool(is_mixed))
    return None
