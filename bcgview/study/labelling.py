"""The labels that an analysis measures: a person's where there are some, else the detectors'."""

from __future__ import annotations

from dataclasses import dataclass, field, replace
from functools import reduce
from pathlib import Path

from bcgview.analysis.quality import find_quality_spans
from bcgview.analysis.rhythm.screening import Screening, adopt_screening, last_classifier, screen
from bcgview.core.beats import J_TRACK, Origin
from bcgview.core.clock import Clock
from bcgview.core.errors import UserError
from bcgview.core.labels import Change, Labels, Run
from bcgview.core.merges import adopt_run, adopt_with_spans
from bcgview.core.progress import Progress, no_progress, part_of
from bcgview.core.recording import Recording, Role
from bcgview.core.timetext import format_duration
from bcgview.io.limits import SHORTEST_USEFUL_S, check_extent
from bcgview.io.project import PROJECT_SUFFIX, Project, read_project_labels, read_project_sources
from bcgview.io.project.locations import find_project, project_beside
from bcgview.io.readers import read_recording
from bcgview.io.remembered import remembered_settings
from bcgview.io.settings import ImportSettings
from bcgview.io.sources import Source, read_sources
from bcgview.plugin.api import ParamValue
from bcgview.plugin.catalog import find_classifier, find_detector
from bcgview.plugin.params import checked_params
from bcgview.plugin.runner import run_detector

_AUTHOR = "bcgview analyze"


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

    def settings_for(self, path: Path) -> ImportSettings:
        settings = (remembered_settings(path) if self.remembered else None) or ImportSettings()
        return settings if self.fs is None else replace(settings, fs=self.fs)

    def check(self) -> None:
        """Refuse now what would fail on every recording."""
        info = find_detector(self.detector)
        checked_params(self.detector, info.params, self.params)
        if self.classifier:
            find_classifier(self.classifier)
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


def label_recording(path: Path, folder: Path, options: Options, progress: Progress) -> Labelled:
    """A project that a person has worked on is read as it stands; else a new one is made in `folder`."""
    if path.suffix.lower() == PROJECT_SUFFIX:
        return read_project(path, progress)
    recording, settings = read_with_options(path, options, part_of(progress, 0.0, 0.15))
    if recording.duration_s < SHORTEST_USEFUL_S:
        raise UserError(
            f"{path.name} lasts {format_duration(recording.duration_s)}, but analysing needs {SHORTEST_USEFUL_S:g} s. "
            "Check that it is a recording, and its sampling rate."
        )
    source = Source.of(path, settings, part_of(progress, 0.15, 0.2))
    own = own_project(path, folder)
    if own.exists() and not _is_about(own, source) and _was_worked_on(own):
        raise UserError(
            f"{own} holds work on a recording that differs from {path.name}. "
            "Move it away, or choose another output folder."
        )
    if corrected := _corrected_project(source, own):
        labelled = read_project(corrected, part_of(progress, 0.2, 1.0), source)
        note = f"The labels are those of {corrected}, which a person has worked on; no detector was run."
        return replace(labelled, notes=(note,))
    changes = detect_all(recording, options, part_of(progress, 0.2, 0.92))
    labels = reduce(Labels.apply, changes, Labels())
    screening = _screen(recording, labels, options, part_of(progress, 0.92, 1.0))
    changes.append(adopt_screening(labels, screening))
    if own.exists() and _was_worked_on(own):
        raise UserError(f"{own} was opened meanwhile, and is kept. Analyse the recording again to use its labels.")
    own.unlink(missing_ok=True)
    with Project.create(own, [source]) as project:
        for change in changes:
            project.commit(change, _AUTHOR)
        return Labelled(recording, project.labels, source, own, _remembered_note(path, options), screening)


def screened(labelled: Labelled, options: Options, progress: Progress) -> tuple[Screening, Labels]:
    """The rhythm of the beats as they stand, and the labels with it. A person's project is not written to."""
    screening = labelled.screening or _screen(labelled.recording, labelled.labels, options, progress)
    return screening, labelled.labels.apply(adopt_screening(labelled.labels, screening))


def _screen(recording: Recording, labels: Labels, options: Options, progress: Progress) -> Screening:
    return screen(recording, labels, options.classifier or last_classifier(labels), progress=progress, in_process=True)


def own_project(path: Path, folder: Path) -> Path:
    """Where an analysis puts the project that it makes."""
    return folder / (path.name + PROJECT_SUFFIX)


def read_project(path: Path, progress: Progress = no_progress, source: Source | None = None) -> Labelled:
    """`source` says where the project's recording is now."""
    labels, sources = read_project_labels(path), list(read_project_sources(path))
    if source:
        sources[0] = source.with_settings(sources[0].settings)
    for each in sources:
        found = each.as_found(part_of(progress, 0.0, 0.2))
        if found is None or found.sha256 != each.sha256:
            raise UserError(
                f"{path.name} is about {each.path}, which is missing or has changed. "
                "Open the project in the window and point it to the recording."
            )
    recording = read_sources(sources, part_of(progress, 0.2, 1.0)).with_ecg_clock(labels.clock)
    return Labelled(recording, labels, sources[0], path)


def read_with_options(path: Path, options: Options, progress: Progress) -> tuple[Recording, ImportSettings]:
    """Named channels become the BCG, except that an ECG stays the reference."""
    settings = options.settings_for(path)
    recording = read_recording(path, settings, progress)
    named = [channel.name for channel in map(recording.channel, options.channels) if channel.role is not Role.ECG]
    if named:
        roles = {channel.name: Role.OTHER for channel in recording.with_role(Role.BCG)} | dict.fromkeys(named, Role.BCG)
        settings = replace(settings, roles={**settings.roles, **roles})
        recording = read_recording(path, settings)
    return recording, settings


def detect_all(recording: Recording, options: Options, progress: Progress) -> list[Change]:
    """The steps that label a fresh recording: J-peaks with the quality spans, and R-peaks if there is an ECG."""
    run = detect_j(recording, options, part_of(progress, 0.0, 0.7))
    spans = find_quality_spans(recording, run.beats, part_of(progress, 0.7, 0.85))
    changes = [adopt_with_spans(Labels(), run, spans, f"Detect with {options.detector}")]
    if recording.with_role(Role.ECG):
        run = run_detector("ecg", recording, progress=part_of(progress, 0.85, 1.0), in_process=True).run
        changes.append(adopt_run(Labels(), run, "Detect with ecg"))
    return changes


def detect_j(recording: Recording, options: Options, progress: Progress) -> Run:
    return run_detector(
        options.detector, recording, params=options.params, model=options.model, progress=progress, in_process=True
    ).run


def _remembered_note(path: Path, options: Options) -> tuple[str, ...]:
    settings = options.settings_for(path)
    if settings == ImportSettings(fs=options.fs):
        return ()
    rate = f", at {settings.fs:g} Hz" if settings.fs and options.fs is None else ""
    return (f"It was read as the import dialog last read a file with these columns{rate}.",)


def _corrected_project(source: Source, own: Path) -> Path | None:
    """Of the analysis's own project and the one that the window keeps, the one that a person worked on last."""
    found = [own] if own.exists() and _was_worked_on(own) else []
    kept = find_project(source)
    if (
        kept
        and _is_about(kept, source)
        and not _is_of_a_copy(kept, source)
        and _has_corrections(read_project_labels(kept))
    ):
        found.append(kept)
    return max(found, key=lambda path: path.stat().st_mtime_ns, default=None)


def _is_about(project: Path, source: Source) -> bool:
    return any(known.sha256 == source.sha256 for known in read_project_sources(project)[:1])


def _is_of_a_copy(project: Path, source: Source) -> bool:
    """A copy of a recording is analysed afresh; one that was only moved keeps its corrections."""
    theirs = read_project_sources(project)[0].path
    return project != project_beside(source.path) and theirs.exists() and not theirs.samefile(source.path)


def _was_worked_on(own: Path) -> bool:
    try:
        with Project.open(own) as project:
            edited = any(entry.author != _AUTHOR for entry in project.history())
            return edited or len(project.sources) > 1 or bool(project.report_fields)
    except UserError:
        # It is open in a window, or damaged: either way it must not be replaced.
        return True


def _has_corrections(labels: Labels) -> bool:
    return J_TRACK in labels.tracks and (
        any(span.origin is Origin.HUMAN for span in labels.segments)
        or any((beats.origin != Origin.AUTO).any() for beats in labels.tracks.values())
        or labels.clock != Clock()
    )
