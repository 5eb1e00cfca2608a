"""What an export will hold. A plan is quick to make: no signal is preprocessed until examples are asked for."""

from __future__ import annotations

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path

import numpy as np

from bcgview.analysis.rhythm.ecg_types import with_ecg_types
from bcgview.analysis.rhythm.readable import with_trusted_rhythm
from bcgview.analysis.trust import trust_of
from bcgview.core.arrays import Floats, Indices
from bcgview.core.beats import J_TRACK, R_TRACK, BeatType
from bcgview.core.errors import UserError
from bcgview.core.labels import Labels
from bcgview.core.progress import Progress, no_progress, part_of
from bcgview.core.recording import Channel, Recording, Role
from bcgview.core.stretches import Stretches, inside, merge_stretches, without
from bcgview.dsp.model_inputs import LOWEST_FS
from bcgview.dsp.templates import values_at
from bcgview.io.project import read_project_labels, read_project_sources
from bcgview.io.sources import Source, read_sources
from bcgview.learn.datasets import splits
from bcgview.learn.datasets.options import ExportOptions
from bcgview.learn.datasets.selection import Selection
from bcgview.learn.datasets.truths import Truth, choose_projects, without_unsettled
from bcgview.workflow.opening import User, verified

SIDES = ("train", "test")
_POLARITY_BEATS = 500
_HALF_WAVE_S = 0.06
_SHORTEST_TIME_STAMP = 9


@dataclass(frozen=True, eq=False)
class Part:
    """One channel of one project."""

    truth: Truth
    sources: tuple[Source, ...]
    channel_name: str
    start_s: float
    selection: Selection
    points_down: bool
    """Its marks lie in troughs of the signal as it was recorded."""
    subject: str = ""

    @property
    def project(self) -> Path:
        return self.truth.path

    @property
    def name(self) -> str:
        """With its folder, which is often all that names the person."""
        folder = self.truth.name.rpartition("/")[0] or self.project.parent.name
        return f"{folder}/{self.project.stem}"

    @property
    def recording(self) -> str:
        return self.sources[0].sha256

    def channel(self) -> Channel:
        """Opened anew, since a cohort's files cannot all stay open."""
        return read_sources(self.sources[:1]).channel(self.channel_name).mended


@dataclass(frozen=True, eq=False)
class Plan:
    options: ExportOptions
    parts: tuple[Part, ...]
    left_out: tuple[str, ...]
    """A sentence for each project or channel that gives no example."""
    notes: tuple[str, ...] = ()

    @cached_property
    def subjects(self) -> list[str]:
        return sorted({part.subject for part in self.parts})

    def warnings(self) -> list[str]:
        return list(filter(None, (*self.notes, self._namesake_warning(), self._polarity_warning())))

    def _namesake_warning(self) -> str:
        first: dict[str, Part] = {}
        for part, code in zip(self.parts, _subjects(self.parts, "prefix"), strict=True):
            other = part if part.truth.subject else first.setdefault(code, part)
            if other.subject != part.subject and (self.options.split, self.options.people) == ("person", "recording"):
                return (
                    f"{other.name} and {part.name} count as two people. If they are one, tell people apart by name, "
                    "or the test will flatter the model."
                )
        return ""

    def _polarity_warning(self) -> str:
        """Marks in troughs teach a model that marks upward waves against its own habit."""
        options = self.options
        wrong = list(dict.fromkeys(part.name for part in self.parts if part.points_down != options.invert))
        if not wrong or not options.model.marks_upward_waves:
            return ""
        where = wrong[0] + f" and {len(wrong) - 1} more" * (len(wrong) > 1)
        if all(part.points_down != options.invert for part in self.parts):
            way_out = "Do not invert the signal" if options.invert else "Invert the signal"
        else:
            way_out = "Move them to the opposite wave with M, or export those recordings by themselves"
        return (
            f"The J-peaks of {where} point down in the examples, and {options.kind} looks for upward waves. {way_out}."
        )

    def why_empty(self, most: int | None = None, between: str = " ") -> str:
        """`most` limits the projects that are named."""
        if self.parts:
            return "Every example lies astride the split. Review a longer stretch, or split by person."
        told = self.left_out[:most]
        more = len(self.left_out) - len(told)
        return between.join(["There is nothing to export.", *told]) + f" {more} more are empty too." * bool(more)

    def examples(self, part: Part) -> Iterator[tuple[str, Indices, Floats]]:
        """For each side that has some of the part's examples: its name, their first samples, and their draws."""
        grid = self.options.model.grid
        firsts = np.concatenate([np.arange(a, b - grid.length + 1, grid.hop) for a, b in part.selection.spans])
        draws = self._draws(part, part.start_s + firsts / grid.fs)
        for side, chosen in zip(SIDES, splits.sides(draws, self._held_out_from, 1.0), strict=True):
            if chosen.any():
                yield side, firsts[chosen], draws[chosen]

    @cached_property
    def _held_out_from(self) -> float:
        share, count = self.options.held_out_share, len(self.subjects)
        if self.options.split == "person":
            share = min(max(round(share * count), 1), count - 1) / count
        return 1 - share

    @cached_property
    def _person_draws(self) -> dict[str, float]:
        strata: dict[str, int] = {}
        for part in self.parts:
            strata[part.subject] = max(strata.get(part.subject, 0), int(part.selection.classes.max()))
        return splits.person_draws(strata, self.options.seed)

    def _labelled(self, recording: str) -> Stretches:
        parts = [part for part in self.parts if part.recording == recording]
        return merge_stretches(
            np.vstack([part.start_s + part.selection.spans / self.options.model.grid.fs for part in parts])
        )

    def _draws(self, part: Part, start_s: Floats) -> Floats:
        grid = self.options.model.grid
        overlap = grid.hop < grid.length
        time_s = start_s[:, None] + [0, grid.length_s * overlap]
        if self.options.split == "person":
            return np.full(time_s.shape, self._person_draws[part.subject])
        if self.options.split == "time":
            return splits.time_draws(self._labelled(part.recording), time_s)
        block_s = max(4 * grid.length_s * overlap, 15.0)
        return splits.segment_draws(block_s, time_s, [self.options.seed, int(part.recording[:8], 16)])


def plan_export(paths: Sequence[Path], options: ExportOptions, progress: Progress = no_progress) -> Plan:
    truths, left_out, notes = choose_projects(paths, part_of(progress, 0, 0.1))
    parts: list[Part] = []
    for index, truth in enumerate(truths):
        share = part_of(progress, 0.1 + 0.9 * index / len(truths), 0.1 + 0.9 * (index + 1) / len(truths))
        try:
            labels, open_count = without_unsettled(read_project_labels(truth.path))
            found = _parts_of(truth, labels, options, share)
        except UserError as error:
            left_out.append(f"{truth.name}: {str(error).removeprefix(f'{truth.path.name}: ')}")
            continue
        if open_count:
            notes.append(f"{truth.name} has disagreements to settle ({open_count:,}). Their time is left out.")
        for part in found:
            if part.selection.why_empty:
                left_out.append(f"{truth.name}: {part.selection.why_empty}")
                continue
            same = [
                each for each in parts if (each.recording, each.channel_name) == (part.recording, part.channel_name)
            ]
            rest = _beyond(part, same, options.model.grid.length)
            if not np.array_equal(rest.selection.spans, part.selection.spans):
                left_out.append(
                    f"{truth.name}: The time that {same[0].truth.name} labels too is taken from that project."
                )
            parts += [rest] * bool(len(rest.selection.spans))
    parts = [replace(part, subject=code) for part, code in zip(parts, _subjects(parts, options.people), strict=True)]
    return Plan(options, tuple(parts), tuple(dict.fromkeys(left_out)), tuple(notes))


def _beyond(part: Part, earlier: Sequence[Part], length: int) -> Part:
    """Without the time that other projects of the same channel have given."""
    if not earlier:
        return part
    taken = np.vstack([each.selection.spans for each in earlier]).astype(np.float64)
    # Span by span, since neighbours may be of different classes.
    pieces = [without(span[None].astype(np.float64), taken).astype(np.intp) for span in part.selection.spans]
    spans, classes = np.vstack(pieces), np.repeat(part.selection.classes, [len(piece) for piece in pieces])
    kept = spans[:, 1] - spans[:, 0] >= length
    return replace(part, selection=part.selection._replace(spans=spans[kept], classes=classes[kept]))


def _parts_of(truth: Truth, labels: Labels, options: ExportOptions, progress: Progress) -> list[Part]:
    progress(0.0)
    project, sources, grid_fs = truth.path, read_project_sources(truth.path), options.model.grid.fs
    sources = (verified(project, sources[0], project.parent, User(progress)),)
    recording = read_sources(sources, progress)
    channels = [recording.channel(name) for name in options.channels] or list(recording.with_role(Role.BCG))
    channels = [channel.mended for channel in channels if channel.fs >= LOWEST_FS]
    if not channels:
        raise UserError(f"It has no BCG channel of {LOWEST_FS:g} Hz or more. Name the channel to use.")
    if options.unreviewed or options.ecg_derived:
        # The R-peaks' types name the same heartbeats, and the J-peaks must not pass for placed from the ECG.
        typed = with_ecg_types(labels, trust_of(recording.with_ecg_clock(labels.clock), labels, R_TRACK))
        labels = replace(typed, tracks={**typed.tracks, J_TRACK: labels.beats(J_TRACK)})
    if options.unreviewed:
        labels = _without_doubtful(recording, labels)
    selections = {each: options.model.select(labels, each, options.taking) for each in channels}
    return [
        Part(truth, sources, each.name, each.start_s, selection, _points_down(each, selection, grid_fs))
        for each, selection in selections.items()
    ]


def _without_doubtful(recording: Recording, labels: Labels) -> Labels:
    """Unreviewed J-peaks and rhythm are truth only where they are trusted beat by beat."""
    trust = trust_of(recording, labels, J_TRACK)
    labels, beats = with_trusted_rhythm(labels, trust), labels.beats(J_TRACK)
    doubted = inside(trust.doubtful, beats.time_s) & ~labels.is_confirmed(J_TRACK)
    if not doubted.any():
        return labels
    uncertain = beats.changed(type=np.where(doubted, BeatType.UNCERTAIN, beats.type))
    return replace(labels, tracks={**labels.tracks, J_TRACK: uncertain})


def _points_down(channel: Channel, selection: Selection, grid_fs: float) -> bool:
    beats_s = selection.beats_s[inside(selection.spans / grid_fs, selection.beats_s)]
    beats_s = channel.start_s + beats_s[:: len(beats_s) // _POLARITY_BEATS + 1]
    before, at, after = (values_at(channel, beats_s + step_s) for step_s in (-_HALF_WAVE_S, 0, _HALF_WAVE_S))
    return 2 * int((2 * at < before + after).sum()) > len(beats_s)


def _subjects(parts: Sequence[Part], people: str) -> list[str]:
    """A code for each part's person, so that nobody is on both sides. It comes from a hash, and gives no name away."""
    codes = {part.recording: part.recording for part in parts}
    met: dict[str, str] = {}
    for part in parts:
        key = {"recording": part.recording, "folder": str(part.project.parent), "prefix": _prefix(part.project)}[people]
        key = part.truth.subject or key
        kept, merged = sorted((codes[met.setdefault(key, part.recording)], codes[part.recording]))
        codes = {each: kept if code == merged else code for each, code in codes.items()}
    return [f"S-{codes[part.recording][:8]}" for part in parts]


def _prefix(project: Path) -> str:
    """In Subject39_1526417507/1526417507.csv, only the folder names the person."""
    own, folders = (re.split(r"[_ .]", name)[0].casefold() for name in (project.name, project.parent.name))
    is_time_stamp = own.isdigit() and len(own) >= _SHORTEST_TIME_STAMP
    return folders if is_time_stamp and own in project.parent.name else own
