"""What a serial console saved, respelt as a table: a stamp before each line, labels, or lists of values."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Callable, Iterator

from bcgview.core.errors import UserError
from bcgview.core.progress import Progress, no_progress
from bcgview.io.column_names import is_known_name
from bcgview.io.text.source import TextSource
from bcgview.io.text.splitting import ONE_COLUMN, Kind, find_separator, kind_of, split

_STAMP = re.compile(r"\[?((?:[\d/.-]{8,10}[ T])?\d\d?:\d\d:\d\d(?:[.,:]\d+)?)(?:\] *(?:-?>|:)?| *-?>|: ) *")
_PAIR = re.compile(
    r"([^\W\d][\w.-]{0,30}(?: [\w(\[][\w()\[\]]{0,12})?)[\"']? ?[:=] *"
    r"([+-]?(?:\d+\.?\d*|\.\d+)(?:[eE][+-]?\d+)?|(?i:nan|inf|ovf|null))(?![\d:.]|,\d)(?: ?(?:[mu]?V|m?g|ms)\b)?"
)
_LIST = re.compile(r'"?\[(-?\d[\d.eE+-]*(?:, ?-?\d[\d.eE+-]*){2,})\]"?')
_BETWEEN_PAIRS = " \t,;|>{}\"'"
_SAMPLE_LINES = 400


class _Respelt(TextSource):
    """Each line keeps its number. One that holds no sample becomes a comment."""

    def __init__(self, source: TextSource, respell: Callable[[list[str]], list[str]], names: list[str]) -> None:
        self._source, self._respell = source, respell
        self.notes, self.names = source.notes, names

    def chunks(self, progress: Progress = no_progress) -> Iterator[str]:
        for chunk in self._source.chunks(progress):
            yield "\n".join(self._respell(chunk.split("\n")))


def as_table(source: TextSource) -> TextSource:
    """The source itself, unless most of its lines are of these kinds."""
    head = next(source.chunks(), "")[:100_000].split("\n")[:_SAMPLE_LINES]
    lines = [_stamp_and_rest(line) for line in head if re.search(r"\d", line)]
    is_stamped = sum(bool(stamp) for stamp, _ in lines) > 0.8 * len(lines)
    rests = [rest for _, rest in lines]
    labelled = [rest for rest in rests if _PAIR.search(rest) and not _PAIR.sub("", rest).strip(_BETWEEN_PAIRS)]
    if len(labelled) > max(0.8 * len(lines), 10):
        counts = Counter(label for rest in labelled for label, _ in _PAIR.findall(rest))
        labels = [label for label, count in counts.items() if count > max(counts.values()) / 2]
        names = ["time"] * is_stamped + labels
        return _Respelt(source, lambda lines: _by_labels(lines, labels, is_stamped, source.notes), names)
    if not is_stamped:
        return (
            _without_lists(source, head)
            if sum(bool(_LIST.search(rest)) for rest in rests) > 0.8 * len(rests)
            else source
        )
    separator = find_separator(rests, rests[:100])
    return _Respelt(source, lambda lines: [_stamped(line, separator, source.notes) for line in lines], [])


def _without_lists(source: TextSource, head: list[str]) -> TextSource:
    """A cell such as "[401, 398, 405]" becomes numbered columns."""
    rows = [line for line in head[:-1] or head if _LIST.search(line)]
    lengths = {tuple(each.count(",") for each in _LIST.findall(row)) for row in rows[:-1] or rows}
    if len(lengths) != 1:
        raise UserError("Its cells hold lists of different lengths. Save it with one row for each sample.")
    separator = find_separator([_LIST.sub("0.5", row) for row in rows], [])
    separator = separator if separator in "\t;|" else ","
    cells, counts = split(_LIST.sub("\0", rows[0]).replace('"', ""), separator), iter(lengths.pop())
    header = split(head[max(head.index(rows[0]) - 1, 0)], separator)
    names = []
    for name, cell in zip(header, cells, strict=False) if len(header) == len(cells) and head[0] != rows[0] else ():
        names += [f"{name} {number}" for number in range(next(counts, 0) + 1)] if "\0" in cell else [name]

    def respell(lines: list[str]) -> list[str]:
        opened = (_LIST.sub(lambda match: match[1].replace(",", separator), line) for line in lines)
        return [new if new != old or not old else f"# {old}" for old, new in zip(lines, opened, strict=True)]

    return _Respelt(source, respell, names)


def _stamp_and_rest(line: str) -> tuple[str, str]:
    match = _STAMP.match(line)
    return (match[1].replace(",", "."), line[match.end() :]) if match else ("", line)


def _stamped(line: str, separator: str, notes: dict[str, None]) -> str:
    stamp, rest = _stamp_and_rest(line)
    mark = "\t" if separator == ONE_COLUMN else separator
    if stamp and rest[:1].isdigit():
        return f"{stamp}{mark}{rest}"
    cells = split(rest, separator)
    if stamp and rest.strip() and kind_of(cells[0]) is not Kind.TEXT:
        return f"{stamp}{mark}{rest}"
    if any(map(is_known_name, cells)) and all(re.fullmatch(r"[\w()\[\] ]+", cell) for cell in cells):
        return f"time{mark}{rest}"
    return _remark(rest, notes)


def _by_labels(lines: list[str], labels: list[str], is_stamped: bool, notes: dict[str, None]) -> list[str]:
    """Values that stand on lines of their own join the row before, until a label comes again."""
    rows: list[str] = []
    row: dict[str, str] = {}
    place, first_stamp = 0, ""
    for line in lines:
        stamp, rest = _stamp_and_rest(line) if is_stamped else ("", line)
        pairs = dict(_PAIR.findall(rest))
        values = {label: pairs[label] for label in labels if label in pairs}
        if values and len(values) < len(pairs):
            notes["Values under a label that few lines have were left out."] = None
        rows.append("#" if values else _remark(rest, notes))
        if not values:
            continue
        if not row or len(values) > 1 or values.keys() & row.keys():
            row, place, first_stamp = {}, len(rows) - 1, stamp
        row |= values
        rows[place] = "\t".join([first_stamp] * is_stamped + [row.get(label, "NaN") for label in labels])
    return rows


def _remark(text: str, notes: dict[str, None]) -> str:
    if text.strip():
        notes["Lines that hold a message and no sample were left out."] = None
    return text and f"# {text}"
