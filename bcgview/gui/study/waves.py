"""Saving a study's table of waves."""

from __future__ import annotations

from functools import partial
from pathlib import Path

from PySide6.QtWidgets import QFileDialog

from bcgview.gui.common.widgets import confirm_overwriting, wait_for
from bcgview.gui.study.context import StudyContext
from bcgview.io.guard import RefusalError
from bcgview.study.waves import study_waves_guard, write_study_waves

_TITLE = "Save a row for each beat"


def save_waves(context: StudyContext) -> None:
    study, parent = context.study, context.widget
    proposed, options = (
        study.folder.with_name(f"{study.folder.name} waves.csv"),
        QFileDialog.Option.DontConfirmOverwrite,
    )
    if not (name := QFileDialog.getSaveFileName(parent, _TITLE, str(proposed), "CSV (*.csv)", options=options)[0]):
        return
    path, force = Path(name if Path(name).suffix else f"{name}.csv"), False
    try:
        study_waves_guard(study, path, force).check()
    except RefusalError as refusal:
        if not (force := confirm_overwriting(parent, _TITLE, refusal)):
            return
    left_out = wait_for(parent, "Measuring each beat", partial(write_study_waves, study, path, force))
    context.said.emit(" ".join([f"Saved {path.name} in {path.parent}.", *left_out]))
