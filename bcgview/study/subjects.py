"""What a recording's subject may be called, for its report."""

from __future__ import annotations

from contextlib import suppress
from pathlib import Path

from bcgview.core.errors import UserError
from bcgview.io.formats.edf.patient import patient_code
from bcgview.study.study_file import STUDY_FILE, read_plan, stored_name


def offered_subjects(recording: Path) -> dict[str, str]:
    """Each code, with where it is from."""
    offers = {patient_code(recording): "the file's patient code", _study_subject(recording): "the study's subject"}
    return {code: source for code, source in reversed(offers.items()) if code}


def _study_subject(recording: Path) -> str:
    for folder in recording.absolute().parents:
        with suppress(UserError):  # The study's own page says what is wrong with its file.
            entry = read_plan(folder / STUDY_FILE).entries.get(stored_name(folder, recording))
            if entry and entry.subject:
                return entry.subject
    return ""
