"""The rows of a table, without what stands above and below them."""

from __future__ import annotations

import re
from collections.abc import Iterator

from bcgview.core.progress import Progress, no_progress
from bcgview.io.text.layout import Layout
from bcgview.io.text.source import TextSource
from bcgview.io.text.splitting import COMMENT, SPACES, Kind, kind_of, split

_TAIL_CHARACTERS = 100_000
_MOST_FOOTER_LINES = 20


def body_chunks(source: TextSource, layout: Layout, progress: Progress = no_progress) -> Iterator[tuple[int, str]]:
    """The number of each chunk's first line, and its text. A footer or a cut-off last line is left out, with a note."""
    number, to_skip, held = layout.first_line + 1, layout.first_line, ""
    for chunk in source.chunks(progress):
        if to_skip:
            *skipped, chunk = chunk.split("\n", to_skip)
            to_skip -= len(skipped)
        held += chunk
        cut = held.rfind("\n", 0, max(len(held) - _TAIL_CHARACTERS, 0)) + 1
        if cut:
            yield number, held[:cut]
            number += held.count("\n", 0, cut)
            held = held[cut:]
    *lines, unfinished = held.split("\n")
    if layout.is_log and not unfinished and lines:
        unfinished = lines.pop()
    if _is_cut_off(unfinished, lines[-100:], layout):
        source.notes[f"The last line ({number + len(lines)}) is cut off and was left out."] = None
    else:
        lines.append(unfinished)
    footer: list[str] = []
    while lines and len(footer) < _MOST_FOOTER_LINES:
        if not lines[-1].strip(f' \t"{layout.separator}') or COMMENT.match(lines[-1]):
            lines.pop()
        elif _is_footer(lines[-1], layout):
            footer.append(lines.pop())
        else:
            break
    if len(footer) == _MOST_FOOTER_LINES:
        lines += reversed(footer)
    elif footer:
        source.notes[f'The text below the table ("{footer[-1][:40]}") was left out.'] = None
    if lines:
        yield number, "\n".join(lines) + "\n"


def _is_footer(line: str, layout: Layout) -> bool:
    cells = split(line, layout.separator)
    # The end of a quoted cell of several lines is not one.
    if line.count('"') % 2:
        return False
    summary = re.match(r"(?i)(total|sum|mean|average|count)\b", cells[0]) if cells else None
    return bool(summary) or not layout.fits(line) or all(kind_of(cell) is Kind.TEXT for cell in cells)


def _is_cut_off(line: str, before: list[str], layout: Layout) -> bool:
    """A last line without a line end is whole, unless it is shorter in a way that the rows before it never are."""
    rows = [split(other, layout.separator) for other in before if other.strip()]
    cells = split(line, layout.separator)
    if len(rows) < 3 or not line.strip() or COMMENT.match(line) or not re.search(r"\d", line):
        return False
    if len(cells) < min(map(len, rows)) and (layout.separator == SPACES or all(row[-1] for row in rows)):
        return True
    last, others = cells[-1], [row[len(cells) - 1] for row in rows if len(row) >= len(cells)]
    if not others or not all(kind_of(other).is_value for other in others):
        return False
    if not kind_of(last).is_value:
        return not last[:1].isalpha()
    decimals = [len(re.sub(r"^[^.,]*[.,]?", "", cell)) for cell in (last, *others)]
    if len(set(decimals[1:])) == 1 and decimals[0] < decimals[1]:
        return True
    # Cut before its decimal mark, a number is far smaller than its neighbours.
    digits = [len(re.sub(r"^[+-]|[.,].*", "", cell)) for cell in (last, *others[-10:])]
    return not decimals[0] and len(others) >= 10 and digits[0] < min(digits[1:]) and last[0] != "9"
