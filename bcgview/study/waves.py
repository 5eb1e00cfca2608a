"""The table of waves for a script, and for a whole study."""

from __future__ import annotations

from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING

from bcgview.analysis.vitals import Vitals
from bcgview.core.errors import UserError
from bcgview.core.progress import Progress, no_progress, part_of
from bcgview.io.guard import Guard
from bcgview.io.project.locations import Candidate, Tie
from bcgview.io.tables import write_csv
from bcgview.report.wave_table import WAVE_COLUMNS, wave_rows, waves_guard
from bcgview.study.intake import current_source
from bcgview.study.rows import night_of
from bcgview.study.study import Study
from bcgview.workflow.labelling import Options, detect_and_screen, read_draft, read_project

if TYPE_CHECKING:
    import pandas as pd

_STUDY_COLUMNS = ("recording", "subject", "group", "night")


def wave_table(path: Path | str, options: Options | None = None, channel: str = "") -> pd.DataFrame:
    """`waves.csv` of a recording or a project, as `analyze` would write it. No project is made or changed.

    `channel` names the BCG to measure on, in place of the project's choice.
    """
    import pandas as pd

    options = options or Options()
    draft = read_draft(Path(path), options, no_progress)
    detect_and_screen(draft, options, no_progress)
    return pd.DataFrame(list(wave_rows(Vitals(draft.recording, draft.labels), channel)), columns=list(WAVE_COLUMNS))


def study_waves_guard(study: Study, path: Path, force: bool) -> Guard:
    if path.suffix.lower() != ".csv":
        raise UserError(f"A row for each beat is too much for a workbook. End {path.name} in .csv.")
    return waves_guard(path, map(study.recording, study.entries), force)


def write_study_waves(study: Study, path: Path, force: bool = False, progress: Progress = no_progress) -> list[str]:
    """From each recording's truth, one recording in memory at a time. Gives a sentence for each that is left out."""
    left_out: list[str] = []

    def rows() -> Iterator[tuple[object, ...]]:
        for index, (name, entry) in enumerate(study.entries.items()):
            share = part_of(progress, index / len(study.entries), (index + 1) / len(study.entries))
            try:
                if (truth := study.truth(name)) is None:
                    raise UserError("Its beats have not been detected yet.")
                source = current_source(study.recording(name), Candidate(truth, Tie.OWN))
                read = read_project(truth, part_of(share, 0.0, 0.5), source)
                vitals = Vitals(read.recording, read.labels)
                if not len(vitals.j.beats):
                    raise UserError("It has no J-peaks.")
            except UserError as error:
                left_out.append(f"{name} is left out: {error}")
                continue
            about = (name, entry.subject, entry.group, entry.night or night_of(read.recording.start_time))
            yield from ((*about, *row) for row in wave_rows(vitals, progress=part_of(share, 0.5, 1.0)))
        if len(left_out) == len(study.entries):
            raise UserError(f"No recording in {study.folder} has J-peaks to measure. Detect the beats first.")

    with study_waves_guard(study, path, force).writing():
        write_csv(path, (*_STUDY_COLUMNS, *WAVE_COLUMNS), rows())
    return left_out
