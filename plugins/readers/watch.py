"""An Apple Watch's ECG, as the Health app exports it. Its keys are translated, so its values tell the lines apart."""

from __future__ import annotations

import re

from bcgview.reader import Contents, File, Trace, moment, number, reader

_KEY = r'^[^,;\t\n]+[,;\t] ?"?'
_END = r'"?[,;\t ]*$'
_RATE = rf"{_KEY}(\d+(?:[.,]\d+)?)\s?(?i:hertzs?|hertzios|hercios|hz|Гц|герц\w*|赫兹|赫茲|ヘルツ|헤르츠){_END}"
_LEAD = rf"{_KEY}(\w+ I|I \w+|[^\x00-\x7f]+ ?I|[^\x00-\x7f]*I ?[^\x00-\x7f]+){_END}"
_DATE = rf"{_KEY}(\d{{4}}-\d\d-\d\d \d\d:\d\d:\d\d [+-]\d{{4}}){_END}"
_UNIT = rf"{_KEY}([µ\u03bcum]V){_END}"
_SAMPLE = r'^"?[+\u2212-]?\d[\d.,eE+-]*"?[,;\t ]*$'
_ABOVE = "(?s:.{0,900}?)"
_IS_A_LEAD = rf'{_ABOVE}{_LEAD}\n+{_UNIT}|(?={_ABOVE}{_DATE}){_ABOVE}^"?Classification\b'


@reader("Apple Watch ECG", text=rf"\A(?={_ABOVE}{_RATE})(?={_IS_A_LEAD})(?={_ABOVE}{_SAMPLE})")
def read(file: File) -> Contents:
    first = file.find(_SAMPLE, file.find(_RATE))
    header = "\n".join(file.head[:first])
    rate, date, unit = ("".join(re.findall(pattern, header, re.MULTILINE)[-1:]) for pattern in (_RATE, _DATE, _UNIT))
    # A spreadsheet pads the rows to the header's two columns.
    padding = re.search(r"[,;\t]?$", file.head[first].rstrip(" "))
    (samples,) = file.table(first, 1, padding[0] if padding else "").columns
    return Contents([Trace("Lead I", samples, number(rate), unit or "µV", "ecg")], moment(date))
