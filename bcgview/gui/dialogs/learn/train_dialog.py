"""Train a model, watch it learn, and see it beside the shipped one."""

from __future__ import annotations

from collections.abc import Callable
from contextlib import suppress
from functools import partial
from itertools import count
from pathlib import Path

import numpy as np
from PySide6.QtGui import QFontDatabase
from PySide6.QtWidgets import (
    QComboBox,
    QDoubleSpinBox,
    QLineEdit,
    QPlainTextEdit,
    QSpinBox,
    QTabWidget,
    QWidget,
)

from bcgview.core.errors import UserError
from bcgview.gui.common.job_dialog import JobDialog
from bcgview.gui.common.tasks import Relay
from bcgview.gui.common.widgets import ask, child, set_message, show_folder, tell
from bcgview.gui.dialogs.learn.tables import results_page
from bcgview.gui.plots.chart import Chart, Line, Picture, Points
from bcgview.learn.datasets.manifest import MANIFEST_FILE, read_manifest, training_set_dir
from bcgview.learn.kinds import KINDS, TRAINED
from bcgview.learn.training import job
from bcgview.learn.training.results import Epoch, Outcome
from bcgview.plugin.model_card import MODEL_SUFFIX, read_card, user_model_dir, user_model_paths

TITLE = "Train a model"
_WAITING = (
    "The settings can stay as they are. The loss, the model's error, is drawn here as it learns: lower is better."
)


def show_models(parent: QWidget) -> None:
    try:
        show_folder(user_model_dir())
    except UserError as error:
        tell(parent, TITLE, str(error))


class TrainDialog(JobDialog):
    before_closing = "Closing stops the training, and saves nothing."

    def __init__(self, parent: QWidget | None) -> None:
        super().__init__(parent, "train_dialog")
        self.epochs: list[Epoch] = []
        self.outcome: Outcome | None = None
        self._make_set: Callable[[QWidget], Path | None] = lambda parent: None
        self._kind = ""
        self._saved = Path()
        self._set, self._name = child(self, QLineEdit, "training_set"), child(self, QLineEdit, "name")
        self._start_from, self._pages = child(self, QComboBox, "start_from"), child(self, QTabWidget, "pages")
        self._target = child(self, QComboBox, "target")
        for target, title in job.TARGETS.items():
            self._target.addItem(title, target)
        self.chart = Chart("The loss of each epoch", zoomable=False)
        self.chart.show_picture(Picture(instead=_WAITING))
        self._pages.addTab(self.chart, "Loss")
        self._relay = Relay(self._show_epoch)
        self._set.textChanged.connect(self._read_set)
        self._on_click(
            browse=lambda: self._browse_folder(self._set, self._set.text(), "Choose a training set"),
            export=lambda: self.offer(self._make_set, self._make_set(self)),
            open_folder=lambda: show_models(self),
        )
        manifests = training_set_dir().glob(f"*/{MANIFEST_FILE}")
        if newest := max(manifests, key=lambda path: path.stat().st_mtime, default=None):
            self._set.setText(str(newest.parent))
        self._read_set()

    def offer(self, make_set: Callable[[QWidget], Path | None], training_set: Path | None) -> None:
        """`make_set` is what "New from labels" does."""
        self._make_set = make_set
        if training_set and not self.is_running:
            self._set.setText(str(training_set))
            self._read_set()

    def _folder(self) -> Path:
        return Path(self._set.text().strip()).expanduser()

    def _read_set(self) -> None:
        summary, manifest = self._label("summary"), None
        about, tone = 'Choose a training set, or make one with "New from labels".', "muted"
        if self._set.text().strip():
            try:
                manifest = read_manifest(self._folder())
                about = manifest.describe()
            except UserError as error:
                about, tone = str(error), "danger"
        set_message(summary, about, tone)
        self._say("", "muted")
        self._start.setEnabled(manifest is not None)
        child(self, QWidget, "settings").setEnabled(manifest is not None)
        if manifest and manifest.kind != self._kind:
            self._kind, usual = manifest.kind, KINDS[manifest.kind].usual
            child(self, QSpinBox, "epochs").setValue(usual.epochs)
            child(self, QSpinBox, "batch_size").setValue(usual.batch_size)
            child(self, QDoubleSpinBox, "learning_rate").setValue(usual.learning_rate)
            self._target.setCurrentIndex(0)
            for name in ("target", "target_label"):
                child(self, QWidget, name).setVisible(KINDS[manifest.kind].writes_intervals)
            self._offer_models()

    def _offer_models(self) -> None:
        """The weights to start from, and a name that is free."""
        paths, chosen = user_model_paths(), self._start_from.currentData()
        self._start_from.clear()
        self._start_from.addItem("Shipped model", job.SHIPPED)
        if KINDS[self._kind].from_scratch:
            self._start_from.addItem("Scratch", job.SCRATCH)
        for path in paths:
            with suppress(UserError):
                if path.suffix == MODEL_SUFFIX and read_card(path).kind == self._kind:
                    self._start_from.addItem(f"My model {path.stem}", str(path))
        self._start_from.setCurrentIndex(max(self._start_from.findData(chosen), 0))
        taken = {path.stem for path in paths}
        self._name.setText(next(name for number in count(1) if (name := f"my-{self._kind}-{number}") not in taken))

    def _begin(self) -> None:
        path = job.model_path(self._name.text().strip())
        number = {name: child(self, QSpinBox, name).value() for name in ("epochs", "batch_size", "patience", "seed")}
        folds = child(self, QSpinBox, "folds").value()
        wanted = job.new_job(
            self._folder(),
            path,
            start=self._start_from.currentData(),
            learning_rate=child(self, QDoubleSpinBox, "learning_rate").value(),
            folds=folds if folds > 1 else 0,
            target=self._target.currentData(),
            **number,
        )
        confirmed = path.exists()
        if confirmed and not ask(self, TITLE, f"There is a model called {path.stem} already.", ["Replace it"]):
            return
        self.epochs, self.outcome, self._saved = [], None, path
        while page := self._pages.widget(1):
            self._pages.removeTab(1)
            page.deleteLater()
        self.chart.show_picture(Picture(instead=_WAITING))
        train = partial(job.run_job, wanted, on_epoch=self._relay.send)
        self._run("The training", partial(train, force=True) if confirmed else train, self._show_outcome)
        self._say("Starting TensorFlow…", "muted")

    def _show_epoch(self, epoch: Epoch) -> None:
        if not (self._job and self._job.is_running):
            return
        self.epochs.append(epoch)
        self.chart.show_picture(_loss_picture(self.epochs))
        self._say(f"{epoch.stage}, epoch {epoch.number}: the validation loss is {epoch.validation_loss:.4f}.", "muted")

    def _show_outcome(self, outcome: Outcome) -> None:
        self.outcome = outcome
        self._pages.setCurrentIndex(self._pages.addTab(results_page(outcome), "Results"))
        card = QPlainTextEdit(readOnly=True)
        card.setPlainText(read_card(self._saved).text())
        card.setFont(QFontDatabase.systemFont(QFontDatabase.SystemFont.FixedFont))
        self._pages.addTab(card, "Model card")
        kind = TRAINED[outcome.kind]
        use = f"To use it, choose it under {kind.menu}" if kind.role else "It finds no beats, so it is no detector"
        self._say(f"{self._saved.stem} is saved. {use}.", "good")
        self._offer_models()


def _loss_picture(epochs: list[Epoch]) -> Picture:
    """The latest stage, over the validation curves of the folds before it."""
    stages = {
        epoch.stage: [each for each in epochs if each.stage == epoch.stage] for epoch in epochs if epoch.number == 1
    }
    *earlier, (numbers, losses, validation) = (np.array([epoch[1:] for epoch in stage]).T for stage in stages.values())
    curves = ((losses, "accent", "Training"), (validation, "human", "Validation"))
    return Picture(
        "Epoch",
        "Loss",
        points=[Points(numbers, values, numbers, colour) for values, colour, _ in curves],
        lines=[
            *(Line(stage[0], stage[2], "muted", dashed=True) for stage in earlier),
            *(Line(numbers, values, colour, name=name) for values, colour, name in curves),
        ],
        x_ticks=[(number, f"{number:.0f}") for number in numbers[:: len(numbers) // 12 + 1]] if not earlier else (),
    )
