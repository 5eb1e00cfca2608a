"""Where a recording's project is kept, and how it is found again."""

from __future__ import annotations

from contextlib import suppress
from pathlib import Path

from bcgview.core.errors import UserError
from bcgview.io.project import PROJECT_SUFFIX, Project, copy_project, read_project_sources
from bcgview.io.project.access import is_writable, own_projects_dir, path_key, write_here_or_at_home
from bcgview.io.project.contents import Contents
from bcgview.io.readers import recording_files
from bcgview.io.sources import Source
from bcgview.paths import user_data_dir


def project_beside(recording: Path) -> Path:
    return recording.with_name(recording.name + PROJECT_SUFFIX)


def find_project(source: Source) -> Path | None:
    """The project last used for this file, the one beside it, or one for the same content elsewhere."""
    found = find_projects(source)
    return found[0] if found else None


def find_projects(source: Source) -> list[Path]:
    """As `find_project`, but all that are about this content, for the user to choose from."""
    by_content, by_place = map(_recall, _index_keys(source))
    beside = _found_beside(source)
    candidates = {path.resolve(): path for path in (by_place, beside, by_content) if path and path.is_file()}
    if _copy_of(beside).resolve() in candidates and beside.resolve() in candidates:
        del candidates[_copy_of(beside).resolve()]  # Opening a read-only project leads to its copy.
    same_content = [path for path in candidates.values() if _is_about(path, source)]
    here = [path for path in same_content if path in (by_place, beside)]
    return here or same_content or list(candidates.values())[:1]


def paths_that_open(project: Project) -> list[Path]:
    """It and its recording's files; none for a project named by the user, which may be one of several."""
    recording = project.sources[0].path
    paths = [recording] if recording.is_dir() else recording_files(recording)
    return [project.path, *paths] if project.path.name in (project_beside(path).name for path in paths) else []


def remember_project(project: Project) -> None:
    """Note the project under its recording's content and place, so that moving or changing that loses no labels."""
    with suppress(OSError):
        _index_dir().mkdir(parents=True, exist_ok=True)
        for key in _index_keys(project.sources[0]):
            if _recall(key) != project.path:
                (_index_dir() / key).write_text(str(project.path), encoding="utf-8")


def create_project(source: Source) -> tuple[Project, str]:
    """Beside the recording if that can be; else in the user's own folder, with a sentence that says so."""
    path, refusal = write_here_or_at_home(project_beside(source.path), Contents(sources=(source,)))
    return Project.open(path), f"{refusal} Your labels are kept in {path}." if refusal else ""


def open_for_editing(path: Path) -> tuple[Project, str]:
    """A read-only project is continued in a copy in the user's own folder, with a sentence that says so."""
    if not path.is_file() or (is_writable(path) and is_writable(path.absolute().parent)):
        copy = _copy_of(path)
        note = f"Edits made while {path.name} was read-only are not in it, but in {copy}." if copy.is_file() else ""
        return Project.open(path), note
    if not _copy_of(path).is_file():
        copy_project(path, _copy_of(path))
    return Project.open(_copy_of(path)), f"{path.name} is read-only, so your edits are kept in {_copy_of(path)}."


def _found_beside(source: Source) -> Path:
    """A WFDB record's project is named after whichever of its files was opened first."""
    own = project_beside(source.path)
    if own.is_file() or source.path.is_dir():
        return own
    others = map(project_beside, recording_files(source.path))
    return next((path for path in others if path.is_file() and _is_about(path, source)), own)


def _copy_of(path: Path) -> Path:
    return own_projects_dir() / f"{path.stem}-{path_key(path)[:8]}{PROJECT_SUFFIX}"


def _index_dir() -> Path:
    return user_data_dir() / "project-index"


def _index_keys(source: Source) -> tuple[str, str]:
    return source.sha256, path_key(source.path)


def _recall(key: str) -> Path | None:
    try:
        return Path((_index_dir() / key).read_text(encoding="utf-8"))
    except (OSError, UnicodeError):
        return None


def _is_about(project: Path, source: Source) -> bool:
    """A project that cannot be read counts, so that its error is shown rather than its labels passed over."""
    try:
        return any(known.sha256 == source.sha256 for known in read_project_sources(project)[:1])
    except UserError:
        return True
