"""The labels that a command works on: those that the window would show. A person's project is only read."""

from __future__ import annotations

from collections.abc import Collection
from dataclasses import dataclass, field, replace
from pathlib import Path

from bcgview.analysis.rhythm.screening import Screening, adopt_screening, last_classifier, screen, stamp_of
from bcgview.core.beats import J_TRACK, Origin
from bcgview.core.errors import UserError
from bcgview.core.finding_limits import limits_of, set_limits
from bcgview.core.labels import Change, Labels
from bcgview.core.merges import run_behind
from bcgview.core.progress import Progress, no_progress, part_of
from bcgview.core.recording import Recording, Role
from bcgview.core.timetext import format_duration
from bcgview.core.tracks import TRACKS
from bcgview.io.limits import SHORTEST_USEFUL_S, check_extent
from bcgview.io.project import PROJECT_SUFFIX, Project, read_project_sources
from bcgview.io.project.contents import VIEW, State
from bcgview.io.project.locations import ANALYSIS_AUTHOR, Candidate, Tie
from bcgview.io.remembered import remembered_settings
from bcgview.io.settings import ImportSettings
from bcgview.io.sources import Source
from bcgview.plugin.api import ParamValue
from bcgview.plugin.catalog import find_classifier, find_detector, find_plugin
from bcgview.plugin.params import checked_params
from bcgview.report.signoff import SIGNATURE
from bcgview.workflow import opening
from bcgview.workflow.detecting import DECLINED, DetectionChoice, detect, partial_notes, unlabelled_tracks
from bcgview.workflow.opening import Given, User


@dataclass(frozen=True)
class Options:
    """How recordings are read and their beats found."""

    detector: str = "auto"
    params: dict[str, ParamValue] = field(default_factory=dict)
    model: Path | None = None
    fs: float | None = None
    """For files that do not give their rate."""
    channels: tuple[str, ...] = ()
    """By default, those whose role is BCG."""
    remembered: bool = False
    """Read each file as the import dialog last read one with the same columns."""
    classifier: str = ""
    """Of the rhythm. By default the one that last screened the project, or else the default one."""
    project: Path | None = None
    """Which of a recording's projects to take."""
    limits: dict[str, float] = field(default_factory=dict)
    """By field of `Limits`. The others stay as the project has them."""
    apnoea_screen: str = ""
    """By default the built-in one."""

    @property
    def names_a_detector(self) -> bool:
        return bool(self.detector != TRACKS[J_TRACK].detector or self.params or self.model)

    def settings_for(self, path: Path) -> ImportSettings:
        settings = (remembered_settings(path) if self.remembered else None) or ImportSettings()
        return settings if self.fs is None else replace(settings, fs=self.fs)

    def check(self) -> None:
        """Refuse now what would fail on every recording."""
        info = find_detector(self.detector)
        checked_params(self.detector, info.params, self.params)
        if self.classifier:
            find_classifier(self.classifier)
        if self.apnoea_screen:
            find_plugin(self.apnoea_screen, "apnoea")
        if self.fs is not None:
            check_extent(self.fs, 0)
        if info.role is not Role.BCG:
            raise UserError(f'"{self.detector}" reads the ECG. Choose a detector of the BCG; see `bcgview plugins`.')


@dataclass(frozen=True, eq=False)
class Labelled:
    recording: Recording
    labels: Labels
    source: Source
    project: Path
    notes: tuple[str, ...] = ()
    screening: Screening | None = None


@dataclass
class Draft:
    """A recording's labels in memory."""

    source: Source
    recording: Recording
    notes: list[str]
    project: Path | None = None
    """Where they began, unless that was from nothing."""
    labels: Labels = field(default_factory=Labels)
    changes: list[Change] = field(default_factory=list)
    is_held_back: bool = False
    """A person cancelled a detection or may have undone it, so none starts by itself."""

    def apply(self, change: Change) -> None:
        self.labels = self.labels.apply(change)
        self.changes.append(change)

    def complete(self, options: Options, progress: Progress, tracks: Collection[str] = TRACKS) -> None:
        """Detect what the window would detect by itself. A detector that is asked for also replaces an import."""
        recording, chosen = self.recording, DetectionChoice(options.detector, (), options.params, options.model)
        is_asked_for = options.names_a_detector
        due = [] if self.is_held_back else unlabelled_tracks(recording, self.labels)
        has_bcg = bool(recording.with_role(Role.BCG))
        # With neither signal, the detector's refusal says what to do.
        if not self.project and (
            is_asked_for if has_bcg else not (recording.with_role(Role.ECG) or self.labels.tracks)
        ):
            due.append(J_TRACK)
        due = [track for track in tracks if track in due]
        for index, track in enumerate(due):
            choice = chosen if track == J_TRACK else DetectionChoice(TRACKS[track].detector)
            share = part_of(progress, index / len(due), (index + 1) / len(due))
            self.apply(detect(recording, self.labels, choice, share, in_process=True).change_to(self.labels))
            if self.project:
                self.notes.append(
                    f"The detection of {track}-peaks in {self.project.name} was unfinished, and was completed "
                    "for these results. Its corrections are kept, and the file is unchanged."
                )
        if has_bcg and J_TRACK not in due and (is_asked_for or not self.project):
            self.notes.append("The J-peaks are taken as they stand; no detector was run on the BCG.")
        self.notes += partial_notes(recording, self.labels)


def read_draft(path: Path, options: Options, progress: Progress, own: Path | None = None) -> Draft:
    """A project, or a recording with the project that holds a person's work, or else with its companion labels.

    `own` is where an earlier analysis would have left its project.
    """
    user, given = User(progress), Given(options.fs, options.channels, options.project)
    if opening.is_project(path):
        if options.project:
            raise UserError(f"{path.name} is itself a project. Leave --project out, or give the recording.")
        return _draft_of(Candidate(path, Tie.OWN), None, given, user)
    source = opening.identify(path, user, options.settings_for(path))
    taken, others = opening.find_project(source, given, user, [own] if own else [])
    is_kept = bool(
        taken and (options.project or taken.has_work or (not options.names_a_detector and _holds_a_choice(taken)))
    )
    if not is_kept and own and _was_worked_on(own):
        others = [each for each in (taken, *others) if each and each.path.resolve() != own.resolve()]
        taken, is_kept = Candidate(own, Tie.OWN), True
    if own and not _is_about(own, source) and _was_worked_on(own):
        raise UserError(
            f"{own} holds work on a recording that differs from {path.name}. "
            "Move it away, or choose another output folder."
        )
    if taken and is_kept:
        draft = _draft_of(taken, source, given, user)
        draft.notes.insert(0, f"The labels are those of {taken.path} ({taken.describe()}).")
    else:
        draft = _new_draft(source, taken, options, given, user)
    passed = [
        f"{each.path} ({each.describe()})"
        for each in others
        if each.has_work or (draft.project and each.tie is Tie.OWN and not each.is_an_analysis)
    ]
    if passed:
        draft.notes.append(f"Passed over: {'; '.join(passed)}. --project FILE chooses among a recording's projects.")
    return draft


def _holds_a_choice(project: Candidate) -> bool:
    """Its beats are all a detector's, but a person chose another than the usual, or set imported ones aside."""
    if project.is_an_analysis:
        return False
    labels = project.contents.labels
    for name, track in TRACKS.items():
        if (run := run_behind(labels, name)) and run.channels:
            usual = checked_params(track.detector, find_detector(track.detector).params, {})
            is_tuned = any(usual.get(key, value) != value for key, value in run.params.items())
            if run.detector != track.detector or run.model or is_tuned:
                return True
    steps = (step for edit in project.contents.edits.values() for step in edit.change().tracks)
    return any((step.added.origin == Origin.IMPORTED).any() for step in steps)


def _draft_of(project: Candidate, source: Source | None, given: Given, user: User) -> Draft:
    contents = project.contents
    sources, recording, notes = opening.read_known(project.path, contents.sources, contents.labels, source, given, user)
    draft = Draft(sources[0], recording.with_ecg_clock(contents.labels.clock), notes, project.path, contents.labels)
    draft.is_held_back = bool(contents.meta.get(VIEW, {}).get(DECLINED) or contents.edits_in(State.UNDONE))
    return draft if contents.history else _with_companions(draft, user)


def _new_draft(source: Source, idle: Candidate | None, options: Options, given: Given, user: User) -> Draft:
    """`idle` is a project without a person's work, which still says how the window was told to read the file."""
    notes = []
    if source.settings != ImportSettings(fs=options.fs):
        rate = f", at {source.settings.fs:g} Hz" if source.settings.fs and options.fs is None else ""
        notes.append(f"It was read as the import dialog last read a file with these columns{rate}.")
    elif idle and not idle.is_an_analysis:
        source = source.with_settings(idle.contents.sources[0].settings)
        notes.append(f"{idle.path} holds nobody's work, so only its rate and channels are taken from it.")
    return first_draft(source, given, user, notes)


def first_draft(source: Source, given: Given, user: User, notes: Collection[str] = ()) -> Draft:
    """Of a recording without a project."""
    return _with_companions(Draft(*opening.read_new(source, given, user), [*notes]), user)


def _with_companions(draft: Draft, user: User) -> Draft:
    changes, notes = opening.companion_labels(draft.source, draft.recording, user)
    for change in changes:
        draft.apply(change)
    draft.notes += notes
    return draft


def read_project(path: Path, progress: Progress = no_progress, source: Source | None = None) -> Labelled:
    """As it stands; the notes say if that is partial. `source` says where the project's recording is now."""
    project = Candidate(path, Tie.OWN)
    draft, labels = _draft_of(project, source, Given(), User(progress)), project.contents.labels
    return Labelled(draft.recording, labels, draft.source, path, tuple(partial_notes(draft.recording, labels)))


def label_recording(path: Path, folder: Path, options: Options, progress: Progress) -> Labelled:
    """Open, detect and screen. Labels that come from no project get a new one in `folder`."""
    own = own_project(path, folder)
    draft = read_draft(path, options, part_of(progress, 0.0, 0.2), own)
    recording, screening = draft.recording, detect_and_screen(draft, options, progress)
    if not draft.project:
        if _was_worked_on(own):
            raise UserError(f"{own} was opened meanwhile, and is kept. Analyse the recording again to use its labels.")
        own.unlink(missing_ok=True)
        with Project.create(own, [draft.source]) as project:
            for change in draft.changes:
                project.commit(change, ANALYSIS_AUTHOR)
    return Labelled(recording, draft.labels, draft.source, draft.project or own, tuple(draft.notes), screening)


def detect_and_screen(draft: Draft, options: Options, progress: Progress) -> Screening:
    """The first fifth of `progress` is left for reading the draft."""
    recording = draft.recording
    if not draft.project and recording.duration_s < SHORTEST_USEFUL_S:
        raise UserError(
            f"{draft.source.path.name} lasts {format_duration(recording.duration_s)}, but analysing needs "
            f"{SHORTEST_USEFUL_S:g} s. Check that it is a recording, and its sampling rate."
        )
    if limited := set_limits(draft.labels, replace(limits_of(draft.labels), **options.limits)):
        draft.apply(limited)
    draft.complete(options, part_of(progress, 0.2, 0.92))
    screening = screen_rhythm(recording, draft.labels, options.classifier, part_of(progress, 0.92, 1), in_process=True)
    # The window does not screen again either, and a new screening would void the signature.
    signed = stamp_of(draft.labels) if SIGNATURE in draft.labels.records and not options.classifier else None
    if (recording.with_role(Role.BCG) or draft.labels.tracks) and not (signed and signed.fits(draft.labels)):
        draft.apply(adopt_screening(draft.labels, screening))
    return screening


def screen_rhythm(
    recording: Recording, labels: Labels, classifier: str, progress: Progress, in_process: bool = False
) -> Screening:
    """Without a classifier's name, with the one that screened these labels last."""
    return screen(recording, labels, classifier or last_classifier(labels), progress=progress, in_process=in_process)


def own_project(path: Path, folder: Path) -> Path:
    """Where an analysis puts the project that it makes."""
    return folder / (path.name + PROJECT_SUFFIX)


def _is_about(project: Path, source: Source) -> bool:
    return project.exists() and any(known.sha256 == source.sha256 for known in read_project_sources(project)[:1])


def _was_worked_on(own: Path) -> bool:
    if not own.exists():
        return False
    try:
        with Project.open(own) as project:
            edited = any(entry.author != ANALYSIS_AUTHOR for entry in project.history())
            return edited or len(project.sources) > 1 or bool(project.report_fields)
    except UserError:
        # It is open in a window, or damaged: either way it must not be replaced.
        return True
