"""Export a training set, with a preview of its examples and counts."""

from __future__ import annotations

from datetime import datetime
from functools import partial
from pathlib import Path

from PySide6.QtCore import Qt, QTimer
from PySide6.QtWidgets import (
    QCheckBox,
    QComboBox,
    QFileDialog,
    QFormLayout,
    QLineEdit,
    QPlainTextEdit,
    QPushButton,
    QSpinBox,
    QVBoxLayout,
    QWidget,
)

from bcgview.gui.common.job_dialog import JobDialog
from bcgview.gui.common.widgets import ask, child
from bcgview.gui.dialogs.learn.preview import Preview, draw_example, make_preview
from bcgview.gui.dialogs.learn.tables import RowsTable
from bcgview.gui.editing.document import Document
from bcgview.gui.plots.chart import Chart, Picture
from bcgview.io.own_output import read_json
from bcgview.io.project import PROJECT_SUFFIX
from bcgview.learn.datasets.export import write_export
from bcgview.learn.datasets.manifest import FORMAT_KEY, MANIFEST_FILE, Manifest, training_set_dir
from bcgview.learn.datasets.options import PEOPLE, SCHEMES, SIGNALS, SPLITS, ExportOptions
from bcgview.learn.kinds import KINDS
from bcgview.learn.training import job

_SETTLE_MS = 250
_BETWEEN_PATHS = " | "
_TITLES = {
    "kind": {name: f"{name}: {kind.summary}" for name, kind in KINDS.items()},
    "signal": SIGNALS,
    "scheme": SCHEMES,
}
_CHOICES = {name: tuple(values) for name, values in _TITLES.items()} | {"split": tuple(SPLITS), "people": PEOPLE}


class TrainingSetDialog(JobDialog):
    def __init__(self, parent: QWidget | None, document: Document | None, study: Path | None = None) -> None:
        super().__init__(parent, "training_export_dialog")
        self.exported: Path | None = None
        self.preview: Preview | None = None
        self._shown = 0
        self._projects, self._output = child(self, QLineEdit, "projects"), child(self, QLineEdit, "output")
        self.chart, self.counts = Chart("An example and its target", zoomable=False), RowsTable("Counts")
        for name, widget in (("chart_place", self.chart), ("counts_place", self.counts)):
            place = self.findChild(QVBoxLayout, name)
            assert place is not None
            place.addWidget(widget)
        for name, titles in _TITLES.items():
            child(self, QComboBox, name).addItems(list(titles.values()))
        cannot_train = job.missing_libraries()
        self._label("cannot_train").setText(cannot_train)
        self._label("cannot_train").setVisible(bool(cannot_train))
        child(self, QPushButton, "train").setHidden(bool(cannot_train))
        self._settle = QTimer(self, singleShot=True, interval=_SETTLE_MS)
        self._settle.timeout.connect(self._plan)
        if study:
            self._projects.setText(str(study))
        elif document and document.project.path.is_file():
            self._projects.setText(str(document.project.path))
            # One project is one person, who cannot be on both sides.
            child(self, QComboBox, "split").setCurrentIndex(_CHOICES["split"].index("time"))

        child(self, QComboBox, "kind").currentIndexChanged.connect(self._reset_held_out)
        self._projects.textChanged.connect(self._reset_split)
        for name in _CHOICES:
            child(self, QComboBox, name).currentIndexChanged.connect(self._changed)
        for name in ("invert", "unreviewed", "ecg_derived"):
            child(self, QCheckBox, name).toggled.connect(self._changed)
        for name in ("held_out", "seed"):
            child(self, QSpinBox, name).valueChanged.connect(self._changed)
        for name in ("projects", "channels"):
            child(self, QLineEdit, name).textChanged.connect(self._changed)
        self._on_click(
            browse_project=self._browse_project,
            browse_folder=lambda: self._browse_folder(self._projects, _first_in(self._projects)),
            browse_output=lambda: self._browse_folder(self._output, _first_in(self._output)),
            previous=partial(self._step, -1),
            next=partial(self._step, 1),
            train=self.accept,
        )
        self._changed()

    def options(self) -> ExportOptions:
        chosen = {name: values[child(self, QComboBox, name).currentIndex()] for name, values in _CHOICES.items()}
        kind = KINDS[chosen["kind"]]
        names = (name.strip() for name in self._typed("channels").split(","))
        return ExportOptions(
            kind.name,
            chosen["signal"] if kind.signals else kind.signal,
            chosen["scheme"] if kind.schemes else kind.scheme,
            unreviewed=child(self, QCheckBox, "unreviewed").isChecked(),
            ecg_derived=child(self, QCheckBox, "ecg_derived").isChecked(),
            split=chosen["split"],
            held_out=child(self, QSpinBox, "held_out").value() / 100,
            people=chosen["people"],
            channels=tuple(filter(None, names)),
            invert=child(self, QCheckBox, "invert").isChecked(),
            seed=child(self, QSpinBox, "seed").value(),
        )

    def _stop_loading(self) -> None:
        self._settle.stop()
        super()._stop_loading()

    def _reset_held_out(self) -> None:
        child(self, QSpinBox, "held_out").setValue(round(100 * self.options().model.usual.held_out))

    def _reset_split(self, text: str) -> None:
        if [path.suffix for path in _paths_in(text)] != [PROJECT_SUFFIX]:
            child(self, QComboBox, "split").setCurrentIndex(_CHOICES["split"].index("person"))

    def _changed(self) -> None:
        self._stop_loading()
        kind, form = self.options().model, child(self, QWidget, "settings").layout()
        assert isinstance(form, QFormLayout)
        rows = {
            "signal": kind.signals,
            "scheme": kind.schemes,
            "invert": kind.has_polarity,
        }
        for name, shown in rows.items():
            form.setRowVisible(child(self, QWidget, name), bool(shown))
        self._output.setPlaceholderText(str(training_set_dir() / f"{kind.name} {datetime.now():%Y-%m-%d %H.%M.%S}"))
        self._bar.setValue(0)
        if self._projects.text().strip():
            self._show_nothing("Reading the labels…")
            self._settle.start()
        else:
            self._show_nothing("Choose a project, or a folder of projects.")

    def _show_nothing(self, why: str) -> None:
        self.preview = self.exported = None
        self.chart.show_picture(Picture(instead=why))
        self.counts.hide()
        child(self, QWidget, "project_list").hide()
        for name in ("start", "train", "previous", "next"):
            child(self, QPushButton, name).setEnabled(False)
        self._start.setDefault(True)
        self._label("caption").clear()
        self._say("", "muted")

    def _plan(self) -> None:
        work = partial(make_preview, _paths_in(self._projects.text()), self.options())
        task = self._load_anew("The preview", work, self._show_preview, self._show_nothing)
        task.progressed.connect(self._show_progress)

    def _show_preview(self, preview: Preview) -> None:
        plan = preview.plan
        has_subjects = any(part.truth.subject for part in plan.parts)
        title = "By subject, or else recording" if has_subjects else "By recording"
        child(self, QComboBox, "people").setItemText(PEOPLE.index("recording"), title)
        self._bar.setValue(0)
        if not preview.picks:
            self._show_nothing(plan.why_empty(3, "\n\n"))
            return
        self.preview, self._shown = preview, 0
        self.counts.show_rows([["", "Training", "Held out"], *preview.count_rows()])
        self.counts.show()
        projects = child(self, QPlainTextEdit, "project_list")
        projects.setPlainText("\n".join(preview.project_lines))
        projects.show()
        for name in ("start", "previous", "next"):
            child(self, QPushButton, name).setEnabled(True)
        warnings = plan.warnings()
        if plan.options.split != "person":
            warnings.append(f"Split {SPLITS[plan.options.split]}.")
        elif len(plan.subjects) == 1:
            warnings.append("One person cannot be on both sides. To train on this person alone, split by time.")
        self._say("\n".join(warnings), "warning")
        self._step(0)

    def _step(self, by: int) -> None:
        if self.preview is None:
            return
        self._shown = (self._shown + by) % len(self.preview.picks)
        work = partial(draw_example, self.preview.plan.options, self.preview.picks[self._shown])
        self._load_anew("The preview", work, self._show_example, self._warn)

    def _show_example(self, drawn: tuple[Picture, str]) -> None:
        self.chart.show_picture(drawn[0])
        self._label("caption").setText(drawn[1])

    def _begin(self) -> None:
        assert self.preview is not None
        folder = Path(self._output.text().strip() or self._output.placeholderText()).expanduser()
        question, confirmed = f"{folder} holds a training set already.", FORMAT_KEY in read_json(folder / MANIFEST_FILE)
        if confirmed and not ask(self, "Export training data", question, ["Replace it"]):
            return
        child(self, QPushButton, "train").setEnabled(False)
        self._run("The export", partial(write_export, self.preview.plan, folder, force=confirmed), self._show_exported)
        self._say("Exporting…", "muted")

    def _show_exported(self, manifest: Manifest) -> None:
        self.exported = manifest.folder
        train = child(self, QPushButton, "train")
        train.setEnabled(True)
        next_step = child(self, QPushButton, "close") if train.isHidden() else train
        next_step.setDefault(True)
        next_step.setFocus(Qt.FocusReason.OtherFocusReason)
        self._say(f"Saved {sum(manifest.examples.values()):,} examples in {manifest.folder}", "good")

    def _browse_project(self) -> None:
        start, kind = _first_in(self._projects), f"BCGView projects (*{PROJECT_SUFFIX})"
        if names := QFileDialog.getOpenFileNames(self, "Choose one project or several", start, kind)[0]:
            self._projects.setText(_BETWEEN_PATHS.join(names))


def _paths_in(text: str) -> list[Path]:
    return [Path(name.strip()).expanduser() for name in text.split(_BETWEEN_PATHS)]


def _first_in(field: QLineEdit) -> str:
    return str(_paths_in(field.text())[0])
