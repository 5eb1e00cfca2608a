"""From a path to a recording and its project, asking only what cannot be known."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from contextlib import ExitStack
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path
from typing import TypeVar

from bcgview.core.beats import J_TRACK, R_TRACK
from bcgview.core.errors import UserError
from bcgview.core.labels import Change, Labels
from bcgview.core.progress import Progress, no_progress, part_of
from bcgview.core.recording import Recording, Role
from bcgview.core.tracks import TRACKS
from bcgview.io.beat_list import TRACE, is_beat_list, listed_change
from bcgview.io.project import PROJECT_SUFFIX, DamagedError, Project, locations
from bcgview.io.project.locations import Candidate, Tie
from bcgview.io.readers import READ_AS_PLAIN, MissingRateError, read_recording, reader_of
from bcgview.io.roles import role_by_name
from bcgview.io.settings import ImportSettings
from bcgview.io.sources import Source, read_sources

ResultT = TypeVar("ResultT")


@dataclass(frozen=True)
class Given:
    """What the command line said. With it, the import dialog appears only if something is missing."""

    fs: float | None = None
    channels: Sequence[str] = ()
    project: Path | None = None


class User:
    """The questions, answered as a command must: by a rule, or with a refusal. The window asks a person instead."""

    def __init__(self, progress: Progress = no_progress) -> None:
        self._progress = progress

    def wait(self, title: str, work: Callable[[Progress], ResultT]) -> ResultT:
        """Nobody knows how many steps will follow, so each gets half of the progress that is left."""
        progress, self._progress = part_of(self._progress, 0, 0.5), part_of(self._progress, 0.5, 1)
        return work(progress)

    def choose_project(self, source: Source, found: Sequence[Candidate]) -> Candidate:
        """Of several, in the order of `find_projects`."""
        return found[0]

    def takes_over(self, source: Source, found: Candidate) -> bool:
        """May the labels of a copy of this recording, or of what its file held before, become its own?"""
        return False

    def settings(self, path: Path, initial: ImportSettings | None, problem: UserError | None = None) -> ImportSettings:
        """How to read a file. `problem` is why `initial` will not do."""
        if problem:
            raise problem
        return initial or ImportSettings()

    def locate(self, project: Path, known: Source, found: Source | None) -> Path | None:
        """Where a recording is that is missing, or has changed into `found`. None accepts the changed one."""
        state = "has changed since it was labelled" if found else "is missing"
        raise UserError(
            f"{project.name}: Its recording {state} ({known.path}). "
            "Open the project in the window and point it to the recording."
        )

    def confirm_recovery(self, error: DamagedError, summary: str) -> None:
        """Raises unless a damaged project is to be recovered."""
        raise error


@dataclass
class Opened:
    project: Project
    recording: Recording
    notes: list[str] = field(default_factory=list)
    is_new: bool = False


def is_project(path: Path) -> bool:
    return path.suffix.lower() == PROJECT_SUFFIX


def open_for_editing(path: Path, given: Given | None, user: User, rater: str) -> Opened:
    """A project, or a recording with the project that it has or a new one. Raises UserError or Cancelled."""
    try:
        return _open(path, given, user, rater)
    except DamagedError as error:
        from bcgview.io.project.recovery import restore, salvage

        damaged = error.path
        found = user.wait(f"Looking through {damaged.name}", lambda progress: salvage(damaged))
        user.confirm_recovery(error, found.summary)
    recovered, kept = user.wait(f"Recovering {damaged.name}", lambda progress: restore(found))
    if is_project(path) or recovered != damaged:
        opened = _open(recovered, given, user, rater)
    else:
        opened = _open(path, given, user, rater, recovered)
    opened.notes.insert(0, " ".join([f"{recovered} was recovered; the damaged file is {kept}.", *found.notes]))
    return opened


def _open(path: Path, given: Given | None, user: User, rater: str, project_path: Path | None = None) -> Opened:
    source = None
    if is_project(path):
        project_path = path
    else:
        source = identify(path, user)
        if project_path is None and (taken := find_project(source, given, user)[0]):
            project_path = taken.path
    with ExitStack() as on_failure:
        if project_path:
            project, note = locations.open_for_editing(project_path)
            on_failure.callback(project.close)
            sources, recording, notes = read_known(project_path, project.sources, project.labels, source, given, user)
            notes += [each for each in recording.notes if each.startswith(READ_AS_PLAIN)]
            if sources != project.sources:
                if not locations.share_a_file(project.sources[0].path, sources[0].path):
                    notes.append(f"The labels in {project.path} are now linked to {sources[0].path}.")
                project.set_sources(sources)
        else:
            assert source is not None
            source, recording = read_new(source, given, user)
            project, note = locations.create_project(source)
            on_failure.callback(project.close)
            notes = list(recording.notes)
        if is_new := project.is_untouched:
            changes, loaded = companion_labels(project.sources[0], recording, user)
            for change in changes:
                project.commit(change, rater)
            notes += loaded
        on_failure.pop_all()
    locations.remember_project(project)
    return Opened(project, recording, [note, *notes], is_new)


def identify(path: Path, user: User, settings: ImportSettings | None = None) -> Source:
    if not path.exists():
        raise UserError(f"{path} does not exist. Check its name; if it was moved, open it from its new place.")
    return user.wait(f"Checking {path.name}", partial(Source.of, path, settings))


def find_project(
    source: Source, given: Given | None, user: User, also: Sequence[Path] = ()
) -> tuple[Candidate | None, list[Candidate]]:
    """The project to take, if any, and the others."""
    named = given and given.project
    also = [*also, named] if named else also
    found = user.wait("Looking for its project", lambda progress: locations.find_projects(source, also))
    own = [each for each in found if each.tie is Tie.OWN]
    if named:
        taken = Candidate(named.absolute(), Tie.OWN)
        if not any(known.sha256 == source.sha256 for known in taken.contents.sources[:1]):
            raise UserError(f"{named} is not a project of {source.path.name}. Name another, or leave --project out.")
    elif own:
        taken = user.choose_project(source, own) if len(own) > 1 else own[0]
    elif found and user.takes_over(source, found[0]):
        taken = found[0]
    else:
        return None, found
    return taken, [each for each in found if each.path.resolve() != taken.path.resolve()]


def read_as_given(
    path: Path, given: Given, progress: Progress = no_progress, settings: ImportSettings | None = None
) -> tuple[Recording, ImportSettings]:
    """Named channels become the BCG, except that a stated ECG stays the reference."""
    settings = settings or ImportSettings()
    settings = settings if given.fs is None else replace(settings, fs=given.fs)
    recording = read_recording(path, settings, progress)
    chosen = map(recording.channel, given.channels)
    if named := [each.name for each in chosen if each.role is not Role.ECG or each.is_role_guessed]:
        roles = {channel.name: Role.OTHER for channel in recording.with_role(Role.BCG)} | dict.fromkeys(named, Role.BCG)
        settings = replace(settings, roles={**settings.roles, **roles})
        recording = read_recording(path, settings)
    return recording, settings


def read_new(source: Source, given: Given | None, user: User) -> tuple[Source, Recording]:
    """The source comes back with its reader and every role, so that a later release's guess cannot change them."""
    path, settings = source.path, source.settings

    def read(progress: Progress) -> tuple[Recording, ImportSettings] | MissingRateError:
        try:
            return read_as_given(path, given or Given(), progress, settings)
        except MissingRateError as error:
            return error

    fs = (given and given.fs) or settings.fs
    if user.wait(f"Checking {path.name}", lambda progress: is_beat_list(path, replace(settings, fs=fs))):
        source = source.with_settings(ImportSettings(fs, roles={TRACE: Role.OTHER}))
        return source, read_all([source], user)
    found = user.wait(f"Reading {path.name}", read) if given else None
    if isinstance(found, tuple) and (found[0].with_role(Role.BCG) or found[0].with_role(Role.ECG)):
        recording, settings = found
    else:
        initial = found[1] if isinstance(found, tuple) and found[1] != ImportSettings() else None
        settings = user.settings(path, initial, found if isinstance(found, UserError) else None)
        recording = read_all([source.with_settings(settings)], user)
    roles = {channel.name: channel.role for channel in recording.channels}
    return source.with_settings(replace(settings, roles=roles, reader=reader_of(path, settings))), recording


def read_known(
    project: Path, known: Sequence[Source], labels: Labels, chosen: Source | None, given: Given | None, user: User
) -> tuple[tuple[Source, ...], Recording, list[str]]:
    """A project's recordings as they are found now. `chosen` is the first, already accepted as this project's."""
    if not known:
        raise UserError(f"{project.name} names no recording. Open the recording itself.")
    first = chosen.with_settings(known[0].settings) if chosen else verified(project, known[0], project.parent, user)
    others = [verified(project, each, first.path.parent, user) for each in known[1:]]
    is_unset = first.settings == ImportSettings()
    if not first.settings.roles and (roles := _roles_in_use(labels, has_own_ecg=not others)):
        first = first.with_settings(replace(first.settings, roles=roles))
    if is_unset:  # As after a recovery that lost them.
        first, recording = read_new(first, given or Given(), user)
        return (first, *others), read_all([first, *others], user) if others else recording, []
    is_overruled = given and (given.fs not in (None, first.settings.fs) or given.channels)
    note = "The project's own rate and channels are used. In the window, File ▸ Channels and rate changes them."
    return (first, *others), read_all([first, *others], user), [note] if is_overruled else []


def _roles_in_use(labels: Labels, has_own_ecg: bool) -> dict[str, Role]:
    """A project that stores no roles keeps those by which its beats were detected, whatever would be guessed today."""
    used = {
        track: [name for run in labels.runs.values() if run.track == track for name in run.channels] for track in TRACKS
    }
    bcgs = [name for name in used[J_TRACK] if role_by_name(name) is not Role.ECG]
    return dict.fromkeys(bcgs, Role.BCG) | dict.fromkeys(used[R_TRACK] * has_own_ecg, Role.ECG)


def read_all(sources: Sequence[Source], user: User) -> Recording:
    return user.wait(f"Reading {sources[0].path.name}", partial(read_sources, sources))


def verified(project: Path, known: Source, folder: Path, user: User) -> Source:
    """The recording that the labels belong to: where it was, in `folder` under any name, or where the user says."""
    found = user.wait(f"Checking {known.path.name}", partial(known.searched_for, folder.absolute()))
    while found is None or found.sha256 != known.sha256:
        path = user.locate(project, known, found)
        if found and path is None:
            break
        found = identify(path, user, known.settings) if path else None
    return found


def companion_labels(source: Source, recording: Recording, user: User) -> tuple[list[Change], list[str]]:
    """The steps that bring a new project the labels in and beside its recording, and what to say of them."""
    from bcgview.io.labels.importing import companion_change, find_companion_labels

    def load(progress: Progress) -> tuple[list[Change], list[str]]:
        labels, changes, notes = Labels(), {}, []
        for companion in companions:
            try:
                change = changes[companion.name] = companion_change(companion, recording, labels)
                labels = labels.apply(change)
            except UserError as error:
                notes.append(f"The labels in {companion.name} were not loaded. {error}")
        return [*changes.values()], notes + [f"Labels were loaded from {', '.join(changes)}."] * bool(changes)

    if recording.is_beat_list:
        return user.wait("Reading its beats", partial(_listed_and_screened, source, recording)), []
    companions = find_companion_labels(source.path)
    return user.wait("Reading its labels", load) if companions else ([], [])


def _listed_and_screened(source: Source, recording: Recording, progress: Progress) -> list[Change]:
    """Only a screening tells which of a list's beats are misplaced, so no figure is shown before one."""
    from bcgview.analysis.rhythm.screening import adopt_screening, screen

    listed = listed_change(source.path, recording, source.settings.fs)
    labels = Labels().apply(listed)
    return [listed, adopt_screening(labels, screen(recording, labels, progress=progress, in_process=True), asked=False)]
