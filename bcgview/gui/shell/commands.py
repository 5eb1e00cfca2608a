"""The one table of commands. The menus, the toolbar, the shortcuts and the list of keys are all made from it."""

from __future__ import annotations

import re
from collections.abc import Callable
from dataclasses import dataclass
from enum import Enum, auto
from typing import NamedTuple

from bcgview.core.beats import BeatType
from bcgview.core.segments import MARKED_KINDS, SegmentKind
from bcgview.gui.editing.viewport import DEFAULT_PAGE_S
from bcgview.gui.plots.picture import save_picture
from bcgview.gui.shell import prompts
from bcgview.gui.shell.files import Files
from bcgview.gui.shell.frame import Frame
from bcgview.gui.shell.keys_dialog import KeysDialog, key_text
from bcgview.gui.shell.pages import Page
from bcgview.gui.shell.rig import Rig
from bcgview.gui.shell.workspace import Workspace
from bcgview.gui.traces.waves import WAVE_LANES

_KEYS_THAT_WORK_ANYWHERE = re.compile(r"Ctrl\+(Shift\+)?[^A]|F\d")


class Shell(NamedTuple):
    """What commands act on."""

    window: Frame
    files: Files
    rig: Rig


class Scope(Enum):
    """What must be on show for a command to work."""

    APP = auto()
    STUDY = auto()
    RECORDING = auto()
    TRACES = auto()


@dataclass(frozen=True)
class Command:
    name: str
    text: str
    keys: tuple[str, ...]
    scope: Scope
    run: Callable[[Shell], object]
    is_checked: Callable[[Shell], bool] | None = None

    @property
    def has_trace_keys(self) -> bool:
        """Plain keys work only while the traces have the focus, so that they stay free for fields and lists."""
        return self.scope is not Scope.APP and not all(map(_KEYS_THAT_WORK_ANYWHERE.fullmatch, self.keys))


def _app(name: str, text: str, keys: str, run: Callable[[Shell], object]) -> Command:
    return Command(name, text, tuple(keys.split()), Scope.APP, run)


def _project(name: str, text: str, keys: str, run: Callable[[Shell], object]) -> Command:
    return Command(name, text, tuple(keys.split()), Scope.RECORDING, run)


def _work(
    name: str,
    text: str,
    keys: str,
    run: Callable[[Workspace], object],
    is_checked: Callable[[Workspace], bool] | None = None,
) -> Command:
    anywhere = all(map(_KEYS_THAT_WORK_ANYWHERE.fullmatch, keys.split()))
    return Command(
        name,
        text,
        tuple(keys.split()),
        Scope.RECORDING if anywhere else Scope.TRACES,
        lambda shell: run(shell.window.workspace),
        is_checked and (lambda shell: is_checked(shell.window.workspace)),
    )


def _span(kind: SegmentKind) -> Command:
    title = kind.traits.title + "…" * (kind.traits.texts is not None)
    return _work(kind.value, title, kind.traits.key, lambda w: w.spans.mark(kind))


def _type(beat_type: BeatType, text: str, key: str) -> Command:
    return _work(beat_type.label, text, key, lambda w: w.beats.retype(beat_type))


def _wave_lane(name: str) -> Command:
    return _work(
        name, f"{name} lane", "", lambda w: w.display.toggle_wave_lane(name), lambda w: name in w.display.wave_lanes
    )


def _save_picture(window: Frame) -> None:
    shown = window.stack.currentWidget() or window
    if path := save_picture(shown.pages.view_in_sight if isinstance(shown, Workspace) else shown):
        window.status.say(f"Saved {path}")


def _key_rows() -> dict[str, list[tuple[str, str]]]:
    return {
        title: [
            (" or ".join(map(key_text, each.keys[:2])), each.text.rstrip("…"))
            for each in entries
            if isinstance(each, Command) and each.keys
        ]
        for title, entries in MENUS.items()
    }


_REPORT = _work("report", "Print or save the report…", "Ctrl+P", prompts.write_report)

# None is a separator; a string names a submenu that the window fills.
MENUS: dict[str, list[Command | str | None]] = {
    "&File": [
        _app("open", "Open…", "Ctrl+O", lambda w: w.files.choose_and_open()),
        _app("open-folder", "Open a folder…", "", lambda w: w.files.choose_and_open_folder()),
        "Open recent",
        _app("demo", "Try the demo", "", lambda w: w.files.open_demo()),
        _app("rig", "Connect a rig…", "", lambda w: w.files.connect_rig()),
        None,
        _project("channels", "Channels and rate…", "", lambda w: w.files.change_channels()),
        _project("add-ecg", "Add ECG from a second file…", "", lambda w: w.files.add_ecg()),
        _project("import", "Import beats…", "Ctrl+I", lambda w: w.files.import_labels()),
        _project("export", "Export beats and spans…", "Ctrl+E", lambda w: w.files.export_labels()),
        _REPORT,
        _work("figure", "Figure for a paper…", "Ctrl+Shift+E", lambda w: w.make_figure()),
        _app("picture", "Save the view as a picture…", "", lambda w: _save_picture(w.window)),
        None,
        _work("saved", "Where are my labels saved?", "Ctrl+S", prompts.say_where_saved),
        _project("save-copy", "Save a copy of the project…", "", lambda w: w.files.save_copy()),
        _project("second", "Start a project for a second rater…", "", lambda w: w.files.start_second_project()),
        None,
        _project("close", "Close", "Ctrl+W", lambda w: w.files.close_project()),
        _app("quit", "Quit", "Ctrl+Q", lambda w: w.window.close()),
    ],
    "&Edit": [
        _work("undo", "Undo", "Ctrl+Z", lambda w: w.step_history(-1)),
        _work("redo", "Redo", "Ctrl+Shift+Z Ctrl+Y", lambda w: w.step_history(1)),
        _work("history", "History…", "", prompts.show_history),
        None,
        _work("extend-back", "Extend the range back", "Shift+Left", lambda w: w.navigator.extend_range(-1)),
        _work("extend-on", "Extend the range on", "Shift+Right", lambda w: w.navigator.extend_range(1)),
        _work("range-edge", "Begin or end a range here", "B", lambda w: w.navigator.set_range_edge()),
        _work("select-page", "Select the page", "Ctrl+A", lambda w: w.navigator.select_page()),
        _work("escape", "Select nothing", "Esc", lambda w: w.escape()),
        None,
        _app("rater", "Rater's name…", "", lambda w: prompts.ask_rater(w.window, w.files)),
    ],
    "&Beats": [
        _work("add", "Add a beat", "A Ins", lambda w: w.beats.add()),
        _work("delete", "Delete", "D Del Backspace", lambda w: w.delete()),
        Command(
            "snap",
            "Snap to the wave",
            ("S",),
            Scope.TRACES,
            lambda w: w.window.toggle_snap(),
            lambda w: w.window.preferences.snap,
        ),
        None,
        _work("nudge-back", "Nudge earlier", ",", lambda w: w.beats.nudge(-1)),
        _work("nudge-on", "Nudge later", ".", lambda w: w.beats.nudge(1)),
        _work("hop-back", "Hop to the previous wave", "Q", lambda w: w.beats.hop(-1)),
        _work("hop-on", "Hop to the next wave", "W", lambda w: w.beats.hop(1)),
        _work("shift", "Shift by…", "Shift+S", lambda w: w.beats.ask_and_shift()),
        _work("move-alike", "Move all like this one", "M", lambda w: w.beats.move_all_alike()),
        _work("wave", "Place or remove a wave…", "Shift+W", lambda w: w.waves.offer(w.canvas)),
        None,
        _type(BeatType.NORMAL, "Normal", "N"),
        _type(BeatType.PVC, "PVC", "V"),
        _type(BeatType.OTHER_ECTOPIC, "Other ectopic", "E"),
        _type(BeatType.UNCERTAIN, "Uncertain", "U"),
    ],
    "&Spans": [
        _work("review", "Mark as reviewed, and move on", "R Return Enter", lambda w: w.review()),
        _work("unreview", "Mark as not reviewed", "Shift+R", lambda w: w.spans.unreview()),
        None,
        *(_span(kind) for kind in MARKED_KINDS if kind.traits.key),
        _project("score", "Score sleep", "Y", lambda w: w.window.workspace.pages.toggle_scoring()),
        None,
        _work("select-span", "Select the next span in view", "L", lambda w: w.navigator.select_next_span()),
        _work("edit-span", "Edit the selected span…", "Shift+L", lambda w: w.spans.edit()),
        None,
        _work("caliper", "Keep a caliper", "Shift+C", lambda w: w.calipers.keep()),
        _work("march", "March the caliper", "Shift+M", lambda w: w.calipers.march()),
        _work("no-caliper", "Remove the caliper", "Shift+X", lambda w: w.calipers.remove()),
    ],
    "&Review": [
        _work("traces", "Traces", "F2", lambda w: w.pages.show_page(Page.TRACES)),
        _work("night", "Whole night", "F3", lambda w: w.pages.show_page(Page.NIGHT)),
        _work("clusters", "Beat clusters", "F4", lambda w: w.pages.show_page(Page.CLUSTERS)),
        _work("average", "Average beat", "F9", lambda w: w.pages.show_page(Page.AVERAGE)),
        _work("sleep", "Sleep and bed", "Ctrl+L", lambda w: w.pages.show_page(Page.SLEEP)),
        None,
        _project("queue", "Next doubtful place", "J", lambda w: w.window.workspace.pages.show_next_doubt()),
        _project("vouch", "Review the sure stretches…", "Ctrl+Shift+R", lambda w: w.window.workspace.vouch()),
        _work("mend", "Accept its mend", "K", lambda w: w.pages.queue.accept()),
        _work("keep", "Keep it as it is", "X", lambda w: w.pages.queue.reject()),
        None,
        _work("findings", "Rhythm findings", "Ctrl+2", lambda w: w.show_panel(w.panels.findings)),
        _work("own-finding", "Add a finding…", "Shift+F", lambda w: w.panels.findings.add_own()),
        _work("hours", "Hour by hour…", "Ctrl+Shift+H", lambda w: w.show_hours()),
        _work("limits", "Limits for slow, fast and pause…", "", lambda w: w.panels.findings.ask_limits()),
        _REPORT,
    ],
    "&Detect": [
        _work("detect-again", "Detect again", "Ctrl+D", lambda w: w.detect_again()),
        _work("detect", "Run a detector…", "Ctrl+Shift+D", lambda w: w.choose_detector()),
        _work("propose", "Propose J from R", "P", lambda w: w.beats.propose_j_from_r()),
        _work("cancel", "Cancel detection", "Ctrl+.", lambda w: w.detection.cancel()),
        None,
        _work("teach", "Teach it this bed…", "", prompts.teach),
        _app("export-training", "Export training data…", "", lambda w: prompts.export_training_data(w.window)),
        _app("train", "Train a model…", "", lambda w: prompts.train(w.window)),
    ],
    "&Go": [
        _work("beat-back", "Previous beat or hole", "Left", lambda w: w.navigator.step_to_beat(-1)),
        _work("beat-on", "Next beat or hole", "Right", lambda w: w.navigator.step_to_beat(1)),
        _work("cursor-back", "Cursor a little back", "Ctrl+Left Alt+Left", lambda w: w.navigator.step_cursor(-1)),
        _work("cursor-on", "Cursor a little on", "Ctrl+Right Alt+Right", lambda w: w.navigator.step_cursor(1)),
        _work("lane-up", "Channel above", "Up", lambda w: w.navigator.step_lane(-1)),
        _work("lane-down", "Channel below", "Down", lambda w: w.navigator.step_lane(1)),
        None,
        _work("page-back", "Previous page", "PgUp Shift+Space", lambda w: w.navigator.turn_page(-1)),
        _work("page-on", "Next page", "PgDown Space", lambda w: w.navigator.turn_page(1)),
        _work("unreviewed", "Next unreviewed stretch", "T", lambda w: w.navigator.go_to_unreviewed()),
        _work("start", "Start", "Home", lambda w: w.navigator.go_to(0.0)),
        _work("end", "End", "End", lambda w: w.navigator.go_to(w.viewport.duration_s)),
        _work("go-to", "Go to a time…", "G Ctrl+G", prompts.ask_time),
        None,
        Command("study", "Back to the study", ("F7",), Scope.STUDY, lambda w: w.files.studies.go_back()),
        Command("next", "Next that needs me", ("F8", "Ctrl+N"), Scope.STUDY, lambda w: w.files.studies.go_to_next()),
    ],
    "&View": [
        _work("zoom-in", "Zoom in", "+ =", lambda w: w.navigator.zoom(1)),
        _work("zoom-out", "Zoom out", "-", lambda w: w.navigator.zoom(-1)),
        _work("zoom-page", "10 s page", "0", lambda w: w.navigator.set_page_length(DEFAULT_PAGE_S)),
        _work("zoom-breathing", "5 min page, for breathing", "9", lambda w: w.navigator.set_page_length(300.0)),
        _work("zoom-all", "Fit the range, or all", "Z", lambda w: w.navigator.zoom_to_range()),
        None,
        _work("gain-up", "More gain", "Shift+Up", lambda w: w.display.step_gain(w.time_cursor.view, 1)),
        _work("gain-down", "Less gain", "Shift+Down", lambda w: w.display.step_gain(w.time_cursor.view, -1)),
        _work("gain-reset", "Reset all gains", "Shift+G", lambda w: w.display.reset_gains()),
        _work("invert", "Invert the channel", "I", lambda w: w.display.toggle_inverted(w.time_cursor.view)),
        _work("hide", "Hide the channel", "H", lambda w: w.display.toggle_hidden(w.time_cursor.view)),
        "Channels",
        None,
        _work("filtered", "Filtered", "F", lambda w: w.display.toggle_filtered(), lambda w: w.display.show_filtered),
        "BCG filter",
        _work("paper", "ECG paper", "Shift+E", lambda w: w.display.toggle_paper(), lambda w: w.display.on_paper),
        _work("clock", "Clock time", "C", lambda w: w.toggle_clock_time(), lambda w: bool(w.viewport.clock_start)),
        _work(
            "trends",
            "Rates and breathing wave",
            "Shift+H",
            lambda w: w.display.toggle_trends(),
            lambda w: w.display.show_trends,
        ),
        _work("waves", "Waves, when zoomed in", "", lambda w: w.display.toggle_waves(), lambda w: w.display.show_waves),
        *map(_wave_lane, WAVE_LANES),
        _work(
            "panels", "Side panel", "F5", lambda w: w.show_panels(not w.panels_shown), lambda w: bool(w.panels_shown)
        ),
        _work("focus", "Keys to the panel, or back", "F6", lambda w: w.swap_focus()),
        Command("dark", "Dark", ("Ctrl+T",), Scope.APP, lambda w: w.window.toggle_dark(), lambda w: w.window.is_dark),
    ],
    "&Analyse": [
        _work("vitals", "Vital signs and HRV", "Ctrl+1", lambda w: w.show_panel(w.panels.vitals)),
        _work("agreement", "Agreement with the ECG", "Ctrl+3", lambda w: w.show_panel(w.panels.agreement)),
        _work("runs", "Compare detectors", "Ctrl+4", lambda w: w.show_panel(w.panels.runs)),
        _work("raters", "Compare raters", "Ctrl+5", lambda w: w.show_panel(w.panels.raters)),
        None,
        _work("align", "Align clocks…", "", prompts.align_clocks),
        _app("batch", "Analyse a folder…", "", lambda w: prompts.analyse_folder(w.window, w.files)),
    ],
    "&Help": [
        _app(
            "manual",
            "Manual",
            "F1",
            lambda w: prompts.show_manual(w.window, w.rig.page is not None, w.files.studies.page is not None),
        ),
        _app("keys", "Keys", "?", lambda w: KeysDialog(w.window, _key_rows()).show()),
        None,
        _app("about", "About BCGView", "", lambda w: prompts.show_about(w.window)),
    ],
}
