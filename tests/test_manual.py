import re
from pathlib import Path

import pytest

from bcgview.gui.common.manual_text import PAGES, PARTS, heading_anchor

ROOT = Path(__file__).parent.parent


@pytest.mark.parametrize(
    "page",
    sorted([ROOT / "README.md", *ROOT.glob("docs/*.md"), *ROOT.glob("resources/*/*.md")]),
    ids=lambda page: page.name,
)
def test_every_link_picture_and_heading_exists(page):
    for name, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)", page.read_text(encoding="utf-8")):
        target = page.parent / name if name else page
        assert target.exists()
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text(encoding="utf-8"), re.MULTILINE)
            assert anchor in map(heading_anchor, headings)


def test_the_readme_and_the_help_menu_list_every_page():
    assert sorted(PAGES) == sorted(page.stem for page in ROOT.glob("docs/*.md"))
    assert tuple(re.findall(r"^\| \[.*?\]\(docs/(.*?)\.md\)", (ROOT / "README.md").read_text("utf-8"), re.M)) == PAGES


@pytest.mark.parametrize("name", ["start", *PARTS["For researchers"], *PARTS["For doctors"], *PARTS["For engineers"]])
def test_a_how_to_page_is_short_and_has_a_picture(name):
    text = (ROOT / "docs" / f"{name}.md").read_text("utf-8")
    assert len(text.split()) <= 800
    assert "](images/" in text


def test_the_python_example_finds_the_simulated_beats(run_cli, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert run_cli("simulate", "-o", "night.edf", "--hours", "0.02")[0] == 0
    example = re.search(r"## From Python\s+```python\n(.*?)```", (ROOT / "docs" / "api.md").read_text("utf-8"), re.S)
    exec(example[1], names := {})
    true_count = len(Path("night.beats.csv").read_text().splitlines()) - 1
    assert len(names["beats"]) == pytest.approx(true_count, abs=2)
