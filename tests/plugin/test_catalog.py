import sys

import pytest

from bcgview.core.errors import Cancelled, UserError
from bcgview.plugin import Param, catalog, detector
from bcgview.plugin.catalog import find_detector, load_catalog
from bcgview.plugin.description import describe
from bcgview.plugin.runner import run_detector

BUILT_IN = {"ecg", "sinusoid", "dragonfly", "dwt", "eemd", "modwt"}
NO_BEATS = "return Detection([])"


def test_built_ins_are_listed_with_help_for_every_parameter():
    found = load_catalog()
    assert set(found.detectors) >= BUILT_IN
    assert not found.problems
    assert all(param.help for info in found.detectors.values() for param in info.params)


def test_broken_plugins_are_named_and_the_others_load(add_file, add_detector):
    add_detector("good", NO_BEATS)
    add_detector("dwt", NO_BEATS)
    add_file("typo.py", "def (")
    add_file("needy.py", "\nimport no_such_library")
    add_file("dies.py", "import os; os._exit(7)")
    add_file("empty.py", "")
    add_file("_helper.py", "raise RuntimeError")
    found = load_catalog()
    assert found.detectors["good"].source.origin == "user"
    assert found.detectors["dwt"].source.origin == "built-in"
    expected = {
        "typo.py": "SyntaxError",
        "needy.py": "'no_such_library' (needy.py, line 2)",
        "dies.py": "exit status 7",
        "empty.py": "declares no detector",
        "dwt.py": "has taken that name",
    }
    assert len(found.problems) == len(expected)
    for name, cause in expected.items():
        assert any(f'"{name}"' in problem and cause in problem for problem in found.problems), name


def test_a_hanging_import_is_waited_for_once_and_holds_up_nobody(add_file, add_detector, tmp_path, monkeypatch):
    monkeypatch.setattr(catalog, "IMPORT_PATIENCE_S", 1.0)
    starts = tmp_path / "starts"
    add_file("stuck.py", f"import time\nwith open({str(starts)!r}, 'a') as file: file.write('x')\ntime.sleep(60)")
    add_detector("good", NO_BEATS)
    assert [find_detector(name).name for name in ("dwt", "good")] == ["dwt", "good"]
    assert not starts.exists()
    partial = []
    (problem,) = load_catalog(on_partial=partial.append).problems
    assert '"stuck.py" did not load within 1 s' in problem
    assert set(partial[0].detectors) >= BUILT_IN
    assert load_catalog().problems == [problem]
    assert starts.read_text() == "x"


def test_loading_can_be_cancelled(add_file):
    add_file("stuck.py", "import time; time.sleep(60)")

    def cancel(share):
        raise Cancelled

    with pytest.raises(Cancelled):
        load_catalog(cancel)


def test_helpers_are_imported_relatively_and_edits_are_noticed(add_file, ramp):
    add_file("_shared.py", "VERSION = '1'")
    add_file("folder/inner.py", "TIME_S = 4.0")
    add_file(
        "folder/__init__.py",
        """
        from bcgview.plugin import Detection
        from bcgview.plugin import detector
        from .._shared import VERSION
        from .inner import TIME_S
        found = detector("nested", version=VERSION)(lambda request: Detection([TIME_S]))
        """,
    )
    assert run_detector("nested", ramp, in_process=True).run.beats.time_s.tolist() == [4.0]
    assert not [name for name in sys.modules if name.endswith(("._shared", ".folder"))]
    add_file("_shared.py", "VERSION = '2.0'")
    assert find_detector("nested").version == "2.0"


@pytest.mark.parametrize("target", ["lab_beats", "lab_beats:found"])
def test_an_installed_package_is_found_by_its_entry_point(tmp_path, monkeypatch, ramp, target):
    (tmp_path / "lab_beats.py").write_text(
        "from bcgview.plugin import *\nfound = detector('lab')(lambda request: Detection([1.5]))"
    )
    record = tmp_path / "lab_beats-1.0.dist-info"
    record.mkdir()
    (record / "METADATA").write_text("Metadata-Version: 2.1\nName: lab-beats\nVersion: 1.0\n")
    (record / "entry_points.txt").write_text(f"[bcgview.plugins]\nlab = {target}\n")
    monkeypatch.syspath_prepend(tmp_path)
    assert run_detector("lab", ramp).run.beats.time_s.tolist() == [1.5]
    assert "lab_beats" not in sys.modules


def test_an_unknown_name_lists_the_choices():
    with pytest.raises(UserError, match=r'no detector "dtw".*dwt'):
        find_detector("dtw")


@pytest.mark.parametrize(
    ("name", "declaration", "cause"),
    [
        ("two words", {}, "name must be"),
        ("x", {"role": "ppg"}, "role"),
        ("x", {"params": [("a", 1)]}, "must be a Param"),
        ("x", {"params": [Param("a", None)]}, "bool, int, float or str"),
        ("x", {"params": [Param("a", 5, 0, 2)]}, "from 0 to 2"),
        ("x", {"params": [Param("a", 1), Param("a", 2)]}, "same name"),
        ("x", {"params": [Param("a", 1, choices=[1, 2])]}, "must be text"),
        ("x", {"params": [Param("a", 1, 0, 2)], "presets": {"big": {"a": 3}}}, 'preset "big"'),
    ],
)
def test_wrong_declarations_are_explained(name, declaration, cause):
    with pytest.raises(UserError, match=cause):
        describe(detector(name, **declaration)(lambda request: None))
