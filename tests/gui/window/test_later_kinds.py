from bcgview.gui.common.tasks import Task
from bcgview.io.project import Project, read_project_labels
from tests.editing import from_a_later_release


def test_every_view_and_analyze_bear_what_a_later_release_stored(empty_app, night, tmp_path, run_cli):
    with Project.open(night.with_name("night.edf.bcgproj")) as project:
        change = project.commit(from_a_later_release(), "later")
    app = empty_app
    app.open(night)
    app.press(*["Right"] * 6, "L", "J", "Escape")
    for name, action in app.window.menus.actions.items():
        if action.shortcut().toString() in [f"Ctrl+{digit}" for digit in range(1, 9)] or name in ("night", "clusters"):
            action.trigger()
            app.wait_until(lambda: not Task.any_running())
            app.window.grab()
    app.window.files.close_project()
    labels = read_project_labels(project.path)
    assert labels.beats("K") == change.tracks[0].added
    assert all(span in labels.segments for span in change.segments_added if span.origin.name != "AUTO")
    assert run_cli("analyze", project.path, "-o", tmp_path / "results")[0] == 0
