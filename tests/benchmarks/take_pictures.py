"""Takes the manual's pictures, all of simulated recordings, into docs/images.

QT_QPA_PLATFORM=xcb xvfb-run -a -s "-screen 0 1920x1080x24" python -m tests.benchmarks.take_pictures [SCENE...]
"""

import os
import re
import sys
import tempfile
import time
from pathlib import Path

from PIL import Image
from PySide6.QtCore import Qt, QTimer
from PySide6.QtWidgets import QApplication, QCheckBox, QLineEdit, QListWidget

from bcgview.core.beats import J_TRACK
from bcgview.core.findings import FindingKind
from bcgview.gui.common.preferences import Preferences
from bcgview.gui.common.refresher import Refresher
from bcgview.gui.panels.findings import report_dialog
from bcgview.gui.shell.launch import start_qt
from bcgview.gui.shell.main_window import MainWindow
from bcgview.io.formats.edf.writer import write_edf
from bcgview.plugin.sources import user_plugin_dir
from bcgview.simulate import simulate
from bcgview.workflow.detecting import DetectionChoice

IMAGES = Path(__file__).resolve().parents[2] / "docs" / "images"


def wait(condition=lambda: True, steady_s=1.0):
    """Until it has held for a while, with nothing left to redraw."""
    began = since = time.monotonic()
    while time.monotonic() - since < steady_s:
        QApplication.processEvents()
        time.sleep(0.02)
        if not (condition() and all(each.is_idle for each in window.findChildren(Refresher))):
            since = time.monotonic()
        if since - began > 120:
            raise TimeoutError


def take(name, widget=None, steady_s=1.5):
    wait(steady_s=steady_s)
    path = IMAGES / f"{name}.png"
    (widget or window).grab().save(str(path))
    # A palette makes the file a third of the size.
    Image.open(path).convert("RGB").quantize(method=Image.Quantize.FASTOCTREE).save(path, optimize=True)
    print(name, flush=True)


def take_small(name):
    window.resize(window.minimumSize())
    take(name)
    window.resize(*SIZE)


def command(name, in_dialog=None):
    def answer():
        dialog = QApplication.activeModalWidget()
        if dialog and not dialog.inherits("QProgressDialog"):
            timer.stop()
            try:
                in_dialog(dialog)
            finally:
                if dialog.isVisible():
                    dialog.reject()

    timer = QTimer(interval=100)
    timer.timeout.connect(answer)
    if in_dialog:
        timer.start()
    window.menus.actions[name].trigger()
    timer.stop()


def open_demo():
    if not window.is_open:
        command("demo")
    document = window.workspace.document
    wait(lambda: len(document.labels.beats(J_TRACK)) and not document.is_detecting)
    window.workspace.notices.dismiss()
    window.workspace.show_panels(False)
    return window.workspace


def start():
    take_small("start")


def night():
    workspace = open_demo()
    command("night")
    wait(lambda: workspace.panels.findings.is_idle)
    take("review-night", steady_s=3)
    command("sleep")
    take("sleep")
    command("average")
    take("average")
    command("figure", lambda dialog: take("figure", dialog))
    command("clusters")
    clusters = workspace.pages.clusters
    wait(lambda: clusters.live.is_current)
    clusters.cards.select_row(1)
    take("review-clusters")


def doctor():
    def sign(dialog):
        dialog.subject.setText("DEMO-01")
        dialog.notes.setPlainText("Simulated night. One episode of AF, and single PVCs.")
        report_dialog.ask = lambda *_: "Sign"
        dialog.sign.click()
        wait(lambda: dialog.preview.is_up_to_date)
        take("report", dialog)

    workspace = open_demo()
    command("findings")
    panel = workspace.panels.findings
    wait(lambda: panel.is_idle and panel.findings)
    panel.go_to(next(each for each in panel.findings if each.kind is FindingKind.PVC))
    take("findings")
    command("report", sign)
    command("undo")


def researcher():
    def preview(dialog):
        dialog.findChild(QLineEdit, "projects").setText(os.path.relpath(workspace.document.project.path))
        dialog.findChild(QLineEdit, "output").setText("training-set")
        dialog.findChild(QCheckBox, "unreviewed").setChecked(True)
        wait(lambda: dialog.preview)
        take("training", dialog)

    workspace = open_demo()
    command("traces")
    workspace.viewport.show(60, 10)
    for time_s in workspace.document.labels.beats(J_TRACK).between(64, 70).time_s[:2]:
        workspace.pages.visit(float(time_s), J_TRACK)
        command("nudge-on")
    take("demo")
    command("export-training", preview)
    workspace.run_detector(DetectionChoice("window"))
    open_demo()
    command("queue")
    take("review-queue", steady_s=4)
    command("close")


def plugins():
    example = re.search(r"```python\n(.*?)```", (IMAGES.parent / "plugins.md").read_text("utf-8"), re.S)[1]
    user_plugin_dir().mkdir(parents=True, exist_ok=True)
    (path := user_plugin_dir() / "energy.py").write_text(example, "utf-8")

    def choose(dialog):
        listed = dialog.findChild(QListWidget, "detectors")
        wait(lambda: listed.findItems("energy", Qt.MatchFlag.MatchStartsWith))
        listed.setCurrentItem(listed.findItems("energy", Qt.MatchFlag.MatchStartsWith)[0])
        take("plugins", dialog)

    open_demo()
    command("detect", choose)
    path.unlink()
    command("close")


def study():
    folder = Path("Simulated study").absolute()
    folder.mkdir()
    for seed in range(5):
        write_edf(folder / f"S0{seed + 1}.edf", simulate(120, seed).recording)
    window.files.open([folder])
    page = window.files.studies.page
    wait(page.detect_button.isEnabled)
    page.detect_button.click()
    wait(lambda: not page.is_detecting)
    take_small("study")


def live():
    def connect(dialog):
        dialog.findChild(QLineEdit, "folder").setText("/data/recordings")  # Shown, and never made.
        dialog.connect_button.click()

    command("rig", connect)
    take("live", steady_s=35)
    window.rig.leave(ask=False)


SIZE = (1280, 720)
SCENES = {scene.__name__: scene for scene in (start, night, doctor, researcher, plugins, live, study)}

if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as home:
        # Relative paths keep this computer's folders out of the pictures.
        os.environ["BCGVIEW_HOME"] = home
        os.chdir(home)
        app = start_qt()
        window = MainWindow(Preferences(rater="AB", theme="light"))
        window.showNormal()
        window.resize(*SIZE)
        window.show_start_page()
        try:
            for name in sys.argv[1:] or SCENES:
                SCENES[name]()
        finally:
            window.drop_workspace()
            os.chdir(IMAGES)
