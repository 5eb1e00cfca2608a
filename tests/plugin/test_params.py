import pytest

from bcgview.core.errors import UserError
from bcgview.paths import user_data_dir
from bcgview.plugin import Param
from bcgview.plugin.catalog import find_detector
from bcgview.plugin.params import checked_params, parse_assignments
from bcgview.plugin.presets import delete_preset, preset_values, save_preset, saved_presets

DECLARED = [
    Param("gap", 0.5, 0.1, 2, "s"),
    Param("n", 3, 1),
    Param("on", True),
    Param("way", "up", choices=["up", "down"]),
]


def test_text_becomes_the_declared_types():
    values = checked_params("x", DECLARED, parse_assignments(["gap = 1", "n=4", "on=No"]))
    assert values == {"gap": 1.0, "n": 4, "on": False, "way": "up"}
    assert [type(value) for value in values.values()] == [float, int, bool, str]


@pytest.mark.parametrize(
    ("word", "cause"),
    [
        ("gap=3", "a number from 0.1 to 2 s"),
        ("gap=nan", "a number from"),
        ("gap=", "a number from"),
        ("n=1.5", "a whole number of at least 1"),
        ("n=inf", "a whole number"),
        ("on=perhaps", "true or false"),
        ("way=left", "one of up, down"),
        ("gaps=1", "Choose from gap, n, on, way"),
        ("gap", "NAME=VALUE"),
    ],
)
def test_wrong_values_say_what_is_allowed(word, cause):
    with pytest.raises(UserError, match=cause):
        checked_params("x", DECLARED, parse_assignments([word]))


def test_saved_presets_stand_beside_declared_ones():
    info = find_detector("dwt")
    save_preset(info, "Ward 3", {"levels": 7})
    assert preset_values(info, "Ward 3") == {"levels": 7}
    assert preset_values(info, "Slow heart") == {"min_interval_s": 0.9}
    with pytest.raises(UserError, match="another name"):
        save_preset(info, "Slow heart", {})
    delete_preset("dwt", "Ward 3")
    assert saved_presets("dwt") == {}


@pytest.mark.parametrize("content", ["{", "[]", '{"format": 2, "detectors": {}}'])
def test_a_preset_file_that_cannot_be_read_is_not_overwritten(content):
    path = user_data_dir() / "presets.json"
    path.parent.mkdir(parents=True)
    path.write_text(content)
    with pytest.raises(UserError, match=r"presets\.json"):
        save_preset(find_detector("dwt"), "Mine", {})
    assert path.read_text() == content
