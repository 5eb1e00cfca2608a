"""The header of an EDF+ or BDF+ file that we write, in the strict spelling that other readers need."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from datetime import date, datetime, time
from decimal import ROUND_CEILING, ROUND_FLOOR, Context, Decimal
from urllib.parse import quote

from bcgview.core.recording import Role
from bcgview.io.formats.edf.structure import ROLE_MARK, SIGNAL_FIELD_WIDTHS, SIMULATED_MARK, UNIT_MARK
from bcgview.io.text.moments import UNKNOWN_DATE

_WIDTH = 8
"""Of a number and of a unit."""
_MONTHS = ("JAN", "FEB", "MAR", "APR", "MAY", "JUN", "JUL", "AUG", "SEP", "OCT", "NOV", "DEC")
_SIGNS = str.maketrans({"\u03bc": "u", "\u2212": "-", "·": ".", "⋅": ".", "°": "deg", "\u03a9": "Ohm", "ß": "ss"})
_VOLTS = (
    (r"(?i:v|volts?)", "V", 0),
    (r"m[vV]|(?i:millivolts?)", "mV", 0),
    (r"(?i:uv|microvolts?)", "uV", 0),
    (r"(?i:nv|nanovolts?)", "uV", -3),
    (r"p[vV]", "uV", -6),
    (r"(?i:kv|kilovolts?)", "V", 3),
)
"""Spellings, the unit to write, and the power of ten to it. MNE takes all but mV and uV for volts."""


@dataclass(frozen=True)
class SignalHeader:
    label: str
    transducer: str
    unit: str
    physical_texts: tuple[str, str]
    digital: tuple[int, int]
    per_record: int
    unit_exponent: int = 0
    """The channel's values times ten to this are the file's."""

    @classmethod
    def of(
        cls,
        number: int,
        name: str,
        role: Role,
        unit: str,
        physical: tuple[float, float],
        digital: tuple[int, int],
        per_record: int,
    ) -> SignalHeader:
        """`physical` is widened as far as its eight characters need. A unit is never cut short or made up."""
        label = re.sub(r"[^ -~]", "", _transliterated(name)).strip()[:16]
        if not label or label.lower().startswith(("edf annotations", "bdf annotations")):
            label = f"{role.upper()} {number}"
        plain = _transliterated(unit).strip()
        plain, exponent = next(((to, by) for text, to, by in _VOLTS if re.fullmatch(text, plain)), (plain, 0))
        transducer = ROLE_MARK + role
        if not re.fullmatch(rf"[ -~]{{0,{_WIDTH}}}", plain):
            plain, with_unit = "", transducer + UNIT_MARK + quote(unit, safe="/^()", errors="replace")
            transducer = with_unit if len(with_unit) <= SIGNAL_FIELD_WIDTHS[1] else transducer
        low, high = (Decimal(f"{end:.15g}").scaleb(exponent) for end in physical)
        return cls(label, transducer, plain, _range_texts(low, high), digital, per_record, exponent)

    @classmethod
    def for_annotations(cls, kind: str, digital: tuple[int, int], per_record: int) -> SignalHeader:
        return cls(f"{kind} Annotations", "", "", ("-1", "1"), digital, per_record)

    @property
    def physical(self) -> tuple[float, float]:
        """The range as it is written, in the channel's own unit."""
        low, high = (float(Decimal(text).scaleb(-self.unit_exponent)) for text in self.physical_texts)
        return low, high


def general_header(
    kind: str, start: datetime | None, simulated: bool, records: int, record_s: str, signals: int, remark: str = ""
) -> bytes:
    """`kind` is EDF or BDF, and `signals` counts the annotations too. No personal field is filled in."""
    day, stated = UNKNOWN_DATE, "X"
    if start and UNKNOWN_DATE < start.date() < date(2085, 1, 1):
        day, stated = start.date(), f"{start.day:02d}-{_MONTHS[start.month - 1]}-{start.year}"
    fields = (
        ("X X X X", 80),
        (f"Startdate {stated} X X {SIMULATED_MARK if simulated else 'BCGView'} {remark}", 80),
        (f"{day:%d.%m.%y}{start.time() if start else time():%H.%M.%S}", 16),
        (256 * (signals + 1), 8),
        (f"{kind}+C", 44),
        (records, 8),
        (record_s, 8),
        (signals, 4),
    )
    return (b"\xffBIOSEMI" if kind == "BDF" else b"0       ") + _fixed(fields)


def signal_headers(signals: Sequence[SignalHeader]) -> bytes:
    rows = [
        (each.label, each.transducer, each.unit, *each.physical_texts, *each.digital, "", each.per_record, "")
        for each in signals
    ]
    return _fixed((row[index], width) for index, width in enumerate(SIGNAL_FIELD_WIDTHS) for row in rows)


def _fixed(fields: Iterable[tuple[object, int]]) -> bytes:
    return "".join(str(value)[:width].ljust(width) for value, width in fields).encode("ascii")


def _range_texts(low: Decimal, high: Decimal) -> tuple[str, str]:
    """Plain decimals, unless they would waste half of the steps: then -0.0000792 becomes -792e-7."""
    lows, highs = _spellings(low, ROUND_FLOOR), _spellings(high, ROUND_CEILING)
    if Decimal(lows[0]) == Decimal(highs[0]):
        return _range_texts(low, low + (abs(low) or 1))
    plain_lows, plain_highs = ([text for text in texts if "e" not in text] for texts in (lows, highs))
    if plain_lows and plain_highs:
        plain_width, least_width = (
            Decimal(top[0]) - Decimal(bottom[0]) for bottom, top in ((plain_lows, plain_highs), (lows, highs))
        )
        # A range that is exact stays so, since the rig's whole numbers are counted in it.
        if plain_width == least_width or (plain_width < 2 * least_width and least_width != high - low):
            return plain_lows[0], plain_highs[0]
    return lows[0], highs[0]


def _spellings(value: Decimal, rounding: str) -> list[str]:
    """Those that fit a field, the closest first."""
    texts = []
    for digits in range(_WIDTH, 0, -1):
        rounded = Context(digits, rounding).normalize(value) + 0
        sign, figures, exponent = rounded.normalize().as_tuple()
        texts += [f"{rounded:f}", f"{'-' * sign}{''.join(map(str, figures))}e{exponent}"]
    return [text for text in texts if len(text) <= _WIDTH]


def _transliterated(text: str) -> str:
    letters = unicodedata.normalize("NFKD", text).translate(_SIGNS)
    return "".join(letter for letter in letters if not unicodedata.combining(letter))
