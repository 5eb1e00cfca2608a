"""A4 pages that fill from the top. Positions are in millimetres from the top left corner."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import zip_longest
from typing import Any, Literal

import numpy as np
from matplotlib.artist import Artist
from matplotlib.collections import PolyCollection
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.text import Text
from matplotlib.transforms import Affine2D
from numpy.typing import ArrayLike

from bcgview.core.beats import J_TRACK
from bcgview.report.drawing import COLOUR_OF_TRACK
from bcgview.report.pdf.lettering import MM_PER_PT, Lettering, is_right_to_left

PAGE_MM = (210.0, 297.0)
LEFT, RIGHT, TOP, BOTTOM = 18.0, 192.0, 17.0, 277.0
WIDTH = RIGHT - LEFT
BODY_PT, SMALL_PT, TINY_PT = 8.5, 7.0, 5.5
INK, MUTED, RULE, FAINT = "#1b2430", "#5d6a7a", "#b9c2cd", "#edf0f4"
BCG, ALARM, CAUTION = COLOUR_OF_TRACK[J_TRACK], "#b71c1c", "#a86500"
GOOD, SHADE, FRAME = "#2e7d32", "#fdf0dc", "#e1e6ec"

_LEADING = 1.45
_ROW_MM, _LINE_MM = 5.2, 3.6


class Sheets:
    """`y` is where the next thing goes."""

    def __init__(self, lettering: Lettering) -> None:
        self.lettering = lettering
        self.pages: list[Figure] = []
        self.new_page()

    def new_page(self) -> None:
        self.page = Figure((PAGE_MM[0] / 25.4, PAGE_MM[1] / 25.4), facecolor="white")
        self.pages.append(self.page)
        self.y, self.bottom = TOP, BOTTOM

    def need(self, height_mm: float) -> bool:
        """Turn the page unless that much fits; True if it was turned."""
        turned = self.y + height_mm > self.bottom
        if turned:
            self.new_page()
        return turned

    def text(
        self,
        x: float,
        baseline: float,
        text: str,
        size_pt: float = BODY_PT,
        colour: str = INK,
        align: Literal["left", "center", "right"] = "left",
        bold: bool = False,
    ) -> None:
        if not text:
            return
        text = self.lettering.printable(text)
        font = self.lettering.font(text, size_pt, bold)
        self._add(Text(x, baseline, text, color=colour, fontproperties=font, ha=align, parse_math=False, usetex=False))

    def line(self, x: ArrayLike, y: ArrayLike, colour: str = RULE, width_pt: float = 0.5, **style: Any) -> None:
        """NaN lifts the pen."""
        self._add(Line2D(x, y, color=colour, linewidth=width_pt, solid_joinstyle="round", **style))

    def boxes(self, left: ArrayLike, right: ArrayLike, top: float, bottom: float, colour: str) -> None:
        x = np.column_stack([left, right, right, left]).astype(np.float64)
        corners = np.stack(np.broadcast_arrays(x, np.array([top, top, bottom, bottom])), axis=-1)
        if len(corners):
            self._add(PolyCollection(list(corners), facecolors=colour, linewidths=0))

    def heading(self, title: str, room_mm: float = 20.0) -> None:
        """`room_mm` of what follows stays on its page."""
        self.need(room_mm + 13)
        self.y += 4 if self.y == TOP else 9
        self.text(LEFT, self.y, title, 11, bold=True)
        self.line((LEFT, RIGHT), (self.y + 1.8,) * 2, INK, 0.7)
        self.y += 3

    def paragraph(self, text: str, size_pt: float = BODY_PT, colour: str = INK, left: float = LEFT) -> None:
        step_mm = _LEADING * size_pt * MM_PER_PT
        for paragraph in text.splitlines():
            backwards = left == LEFT and is_right_to_left(paragraph)
            for line in self.lettering.lines(paragraph, RIGHT - left, size_pt):
                self.need(step_mm)
                self.y += step_mm
                self.text(RIGHT if backwards else left, self.y, line, size_pt, colour, "right" if backwards else "left")
        self.y += 0.8

    def height_mm(self, paragraph: str) -> float:
        return len(self.lettering.lines(paragraph, WIDTH, BODY_PT)) * _LEADING * BODY_PT * MM_PER_PT

    def entry(self, name: str, value: str, size_pt: float = BODY_PT, colour: str = INK) -> None:
        self.need(10)
        self.text(LEFT, self.y + _LEADING * size_pt * MM_PER_PT, name, size_pt, MUTED)
        self.paragraph(value, size_pt, colour, left=LEFT + 26)

    def table(
        self,
        columns_mm: Sequence[float],
        header: Sequence[str],
        rows: Sequence[Sequence[str]],
        wrap: bool = False,
        colours: Sequence[str] = (),
        row_mm: float = _ROW_MM,
        size_pt: float = 8,
    ) -> None:
        """`columns_mm` are the columns' left edges, from the margin. The header is repeated on each page.

        What is too long for its cell is cut short, unless `wrap`.
        """
        widths_mm = np.diff([*columns_mm, WIDTH + 1.5]) - 1.5

        def lines_of(cells: Sequence[str], wrap: bool) -> list[tuple[str, ...]]:
            columns = [
                self.lettering.lines(cell, width_mm, size_pt) if wrap else [self.shortened(cell, width_mm, size_pt)]
                for cell, width_mm in zip(cells, widths_mm, strict=True)
            ]
            return list(zip_longest(*columns, fillvalue=""))

        def put(lines: list[tuple[str, ...]], colour: str, rule: str) -> None:
            for index, cells in enumerate(lines):
                self.y -= (row_mm - _LINE_MM) * bool(index)
                self.need(row_mm)
                for left_mm, cell in zip(columns_mm, cells, strict=True):
                    self.text(LEFT + left_mm, self.y + row_mm / 2 + 1.1, cell, size_pt, colour)
                self.y += row_mm
            self.line((LEFT, RIGHT), (self.y, self.y), rule)

        for index, row in enumerate(rows):
            lines = lines_of(row, wrap)
            if self.need(row_mm * (min(len(lines), 4) + 2 * (not index))) or not index:
                put(lines_of(header, True), MUTED, RULE)
            put(lines, colours[index] if colours else INK, FAINT)
        self.y += 1

    def shortened(self, text: str, width_mm: float, size_pt: float) -> str:
        text = self.lettering.printable(text)
        if text.isascii() and len(text) * size_pt * MM_PER_PT * 0.65 < width_mm:
            return text
        if self.lettering.width_mm(text, size_pt) <= width_mm:
            return text
        return self.lettering.lines(text, width_mm - 3, size_pt)[0] + "…"

    def _add(self, artist: Artist) -> None:
        from_mm = Affine2D().scale(1 / PAGE_MM[0], -1 / PAGE_MM[1]).translate(0, 1)
        artist.set_transform(from_mm + self.page.transFigure)
        artist.set_zorder(1)
        self.page.add_artist(artist)
