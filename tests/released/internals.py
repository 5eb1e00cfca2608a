"""What only the window can do has no public name. All such calls are here: follow a move here, and nowhere else."""

from contextlib import contextmanager
from dataclasses import asdict

from bcgview.acquire.settings import RigSettings
from bcgview.gui.common.preferences import Preferences
from bcgview.gui.editing.document import Document
from bcgview.io.labels.exporting import export_labels
from bcgview.io.labels.importing import read_labels
from bcgview.io.project import Project
from bcgview.learn.datasets.manifest import read_manifest
from bcgview.workflow.labelling import read_project


@contextmanager
def editing(path, rater="AB"):
    """As the window has it: `labels`, and `undo()` and `redo()`, which give None when nothing is left."""
    recording = read_project(path).recording
    with Project.open(path) as project:
        yield Document(recording, project, rater)


def view_and_report_fields(path):
    with Project.open(path) as project:
        return dict(project.view_state), dict(project.report_fields)


def import_labels(path):
    """`beats` by track, and `segments`."""
    return read_labels(path)


def export(path, format, recording, labels, start_s, end_s):
    export_labels(path, format, recording, labels, start_s, end_s)


def training_examples(folder, scratch):
    """Inputs and targets, as training reads them."""
    arrays = read_manifest(folder).arrays(scratch)
    return arrays.x, arrays.y


def preferences():
    return asdict(Preferences.load())


def rig_settings():
    return asdict(RigSettings.load())
