"""The manual's pages, from the app's own copy of `docs`: as the HTML that Qt knows, and as sections to search."""

from __future__ import annotations

import html
import re
from collections.abc import Iterator
from pathlib import Path
from string import Template
from typing import NamedTuple

from markdown_it import MarkdownIt
from markdown_it.token import Token

from bcgview.paths import bundled_dir

PARTS = {
    "First": ("start", "installing"),
    "For researchers": ("labelling", "whole-night", "study", "waves", "figures", "training"),
    "For doctors": ("night-review", "findings", "sleep", "report"),
    "For engineers": ("rig", "plugins"),
    "Reference": (
        *("measures", "rhythm", "sleep-methods", "detectors", "data", "models"),
        *("projects", "formats", "hardware", "commands", "api", "speed", "building", "architecture"),
    ),
}
PAGES = tuple(page for pages in PARTS.values() for page in pages)
STYLE = Template("""
    a { color: $accent; text-decoration: none; }
    h2 { margin-top: 22px; }
    p, li { line-height: 118%; }
    p.picture { line-height: 100%; }
    pre, code, kbd { font-family: "DejaVu Sans Mono", Consolas, Menlo, monospace; }
    code, th, td.code { background-color: $window; }
    kbd { font-weight: 600; background-color: $grid; }
    pre { white-space: pre-wrap; margin: 0; }
    table { border-collapse: collapse; margin-top: 6px; margin-bottom: 6px; }
    th { text-align: left; }
    th, td { border: 1px solid $border; padding: 4px 8px; }
""")
_PARSER = MarkdownIt("commonmark").enable("table")


class Section(NamedTuple):
    page: str
    title: str
    heading: str
    text: str
    """In lower case, with both headings."""


def page_path(name: str) -> Path:
    return bundled_dir("docs") / f"{name}.md"


def heading_anchor(heading: str) -> str:
    """As GitHub names it, so that the same links work there and here."""
    return re.sub(r"[^\w\- ]", "", heading.lower()).replace(" ", "-")


def page_html(path: Path) -> str:
    tokens = _PARSER.parse(path.read_text(encoding="utf-8"))
    for index, token in enumerate(tokens):
        if token.type == "heading_open":
            token.attrSet("id", heading_anchor(tokens[index + 1].content))
        elif token.type == "paragraph_open" and tokens[index + 1].content.startswith("!["):
            token.attrSet("class", "picture")
        elif token.type == "fence":  # Qt would paint each line's background over the tails of the line above.
            cell = f'<td class="code"><pre>{html.escape(token.content.rstrip())}</pre></td>'
            tokens[index] = Token("html_block", "", 0, content=f'<table width="100%"><tr>{cell}</tr></table>')
    return _PARSER.renderer.render(tokens, _PARSER.options, {})


def read_sections() -> Iterator[Section]:
    for page in PAGES:
        parts = re.split(r"<h\d[^>]*>(.*?)</h\d>", page_html(page_path(page)))
        plain = [html.unescape(re.sub(r"<[^>]+>", "", part)) for part in parts]
        for heading, body in zip(plain[1::2], plain[2::2], strict=True):
            yield Section(page, plain[1], heading, f"{plain[1]} {heading} {body}".lower())


def search(sections: list[Section], words: list[str]) -> list[Section]:
    """Those that hold every word; first those whose heading has them, then those that use them most."""

    def rank(section: Section) -> tuple[int, int]:
        return sum(word in section.heading.lower() for word in words), min(map(section.text.count, words))

    return sorted((each for each in sections if all(word in each.text for word in words)), key=rank, reverse=True)
