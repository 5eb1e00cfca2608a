"""The patient's code in an EDF+ or BDF+ header. The name and the birth date are read only to keep them out of it."""

from __future__ import annotations

import re
from pathlib import Path

from bcgview.io.formats.edf.structure import decoded_text, is_edf

_MONTHS = ("JAN", "FEB", "MAR", "APR", "MAY", "JUN", "JUL", "AUG", "SEP", "OCT", "NOV", "DEC")
_FIELDS = re.compile(rf"(\S+) [MFX] (?:X|(\d\d)-({'|'.join(_MONTHS)})-(\d{{4}})) (\S+)", re.IGNORECASE)
_DATE = re.compile(r"(?i)\d{1,4}[-./](\d\d?|[a-z]{3})[-./]\d{2,4}|(?<!\d)(19|20)\d\d[01]\d[0-3]\d(?!\d)")


def patient_code(path: Path) -> str:
    """Empty if there is none, or if it may be a name or hold a birth date, as many national numbers do."""
    try:
        with path.open("rb") as file:
            head = file.read(256)
    except OSError:
        return ""
    # In plain EDF the field is free text, and most often a name.
    fields = _FIELDS.match(decoded_text(head[8:88])) if is_edf(head) and head[195:196] == b"+" else None
    if fields is None:
        return ""
    code, day, month, year, name = fields.groups()
    private = re.findall(r"[^\W\d_]{2,}", name.lower())
    if day:
        month = f"{_MONTHS.index(month.upper()) + 1:02d}"
        private += [year[2:] + month + day]
        private += [start + end for start in (day + month, month + day) for end in (year, year[2:])]
    plain = re.sub(r"[\W_]", "", code.lower())
    is_code = re.search(r"\d", code) and code.isprintable() and not _DATE.search(code)
    return code if is_code and not any(part in plain for part in private) else ""
