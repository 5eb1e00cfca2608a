"""Fonts for text in any script, and lines that fit. Matplotlib shapes the letters and orders right-to-left text."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Iterator
from contextlib import suppress
from functools import cache
from pathlib import Path

from matplotlib import font_manager
from matplotlib.font_manager import FontProperties
from matplotlib.ft2font import FT2Font
from matplotlib.textpath import text_to_path

MM_PER_PT = 25.4 / 72
_FAMILY = "DejaVu Sans"
"""It comes with Matplotlib."""


class Lettering:
    def __init__(self, users_text: str) -> None:
        """Letters of `users_text` that the report's own font lacks are looked for in the computer's fonts."""
        own = font_manager.get_font(font_manager.findfont(FontProperties(family=[_FAMILY])))
        self.unprintable = {
            letter for letter in users_text if _is_drawn(letter) and not own.get_char_index(ord(letter))
        }
        self.fallbacks: list[str] = []
        for path in _plainest_first() if self.unprintable else ():
            self._borrow_from(path)
            if not self.unprintable:
                break

    def printable(self, text: str) -> str:
        """One line. A letter that no font has is spelt as its code, so that nothing is lost."""
        letters = (" " if unicodedata.category(letter) in ("Cc", "Cs", "Zl", "Zp") else letter for letter in text)
        return "".join(f"[U+{ord(letter):04X}]" if letter in self.unprintable else letter for letter in letters)

    def font(self, text: str, size_pt: float, bold: bool = False) -> FontProperties:
        return _font(self._families(text, bold), size_pt, bold)

    def width_mm(self, text: str, size_pt: float, bold: bool = False) -> float:
        return _width_em(text, self._families(text, bold), bold) * size_pt * MM_PER_PT

    def lines(self, text: str, width_mm: float, size_pt: float) -> list[str]:
        """Broken at the text's own line ends, at spaces, and inside what is too long without them."""
        space_mm = self.width_mm("n n", size_pt) - self.width_mm("nn", size_pt)
        lines = []
        for paragraph in text.splitlines() or [""]:
            line, used_mm = "", 0.0
            for word in re.findall(r"\S+ ?", self.printable(paragraph)):
                for piece in self._pieces(word, width_mm, size_pt):
                    piece_mm = self.width_mm(piece.rstrip(), size_pt)
                    if line and used_mm + piece_mm > width_mm:
                        lines.append(line.rstrip())
                        line, used_mm = "", 0.0
                    line, used_mm = line + piece, used_mm + piece_mm + space_mm * piece.endswith(" ")
            lines.append(line.rstrip())
        return lines

    def _pieces(self, word: str, width_mm: float, size_pt: float) -> Iterator[str]:
        if self.width_mm(word.rstrip(), size_pt) <= width_mm:
            yield word
            return
        piece = ""
        for letter in word:
            # A mark stays with its letter.
            if len(piece) >= 4 and unicodedata.category(letter)[0] not in "MZ":
                yield piece
                piece = ""
            piece += letter
        yield piece

    def _families(self, text: str, bold: bool) -> tuple[str, ...]:
        return (_FAMILY,) if bold or text.isascii() else (_FAMILY, *self.fallbacks)

    def _borrow_from(self, path: str) -> None:
        with suppress(OSError, RuntimeError, ValueError, NotImplementedError):
            font = FT2Font(path)
            found = {letter for letter in self.unprintable if font.get_char_index(ord(letter))}
            # A last-resort font has a box for every letter, and a colour font no outlines.
            if found and font.scalable and not re.search(r"(?i)last ?resort|colou?r", font.family_name):
                font_manager.fontManager.addfont(path)
                self.fallbacks.append(font.family_name)
                self.unprintable -= found


def is_right_to_left(text: str) -> bool:
    strong = (kind for kind in map(unicodedata.bidirectional, text) if kind in ("L", "R", "AL"))
    return next(strong, "L") != "L"


def _is_drawn(letter: str) -> bool:
    return unicodedata.category(letter) not in ("Cc", "Cf", "Cs", "Zl", "Zp") and not "\ufe00" <= letter <= "\ufe0f"


def _plainest_first() -> list[str]:
    def fanciness(path: str) -> tuple[int, str]:
        return len(re.findall(r"(?i)bold|black|italic|oblique|light|thin|serif|mono|looped", Path(path).name)), path

    return sorted(font_manager.findSystemFonts(), key=fanciness)


@cache
def _font(families: tuple[str, ...], size_pt: float, bold: bool) -> FontProperties:
    return FontProperties(family=list(families), size=size_pt, weight="bold" if bold else "normal")


@cache
def _width_em(text: str, families: tuple[str, ...], bold: bool) -> float:
    return float(text_to_path.get_text_width_height_descent(text, _font(families, 1, bold), ismath=False)[0])
