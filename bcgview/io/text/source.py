"""The lines of a text file, whatever its compression, encoding and line ends."""

from __future__ import annotations

import codecs
import gzip
import io
import re
import zlib
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import BinaryIO

from bcgview.core.errors import UserError
from bcgview.core.progress import Progress, no_progress
from bcgview.io.roles import role_by_name

_CHUNK_BYTES = 1 << 22
_MARKS = (
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_CODE_PAGES = ("cp1251", "gbk", "cp932", "cp950", "cp949", "cp1253", "cp866", "koi8_r")


class TextSource:
    """A file, or text that stands for one, such as a sheet of a workbook."""

    def __init__(self, content: Path | bytes) -> None:
        self._content = content
        self.notes: dict[str, None] = {}
        """An ordered set, since the text may be read more than once."""
        self.names: list[str] = []
        """Of the columns, if the text names them elsewhere than in a header."""

    def chunks(self, progress: Progress = no_progress) -> Iterator[str]:
        """Whole lines that end in a line feed. Only the last chunk can end without one."""
        rest = ""
        for text in self._decoded(progress):
            text = rest + text
            # A carriage return at the end may be half of a line end.
            body = text.rstrip("\r")
            held = text[len(body) :]
            if "\r" in body:
                body = body.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
            cut = body.rfind("\n") + 1
            rest = body[cut:] + held
            if len(rest) > _CHUNK_BYTES:
                raise UserError("It has a line of several megabytes. Save it with one sample on each line.")
            if cut:
                yield body[:cut]
        # A logger that loses power leaves zeros, and DOS an end-of-file mark.
        if rest := rest.rstrip("\x00\x1a"):
            yield rest.replace("\r", "\n")

    def _decoded(self, progress: Progress) -> Iterator[str]:
        decoder, marked = None, False
        for data in self._bytes(progress):
            if decoder is None:
                encoding = _marked_encoding(data)
                decoder, marked = codecs.getincrementaldecoder(encoding or "utf-8")("replace"), bool(encoding)
            if not marked and not data.isascii():
                decoder, marked = codecs.getincrementaldecoder(self._unmarked_encoding(data))("replace"), True
            yield decoder.decode(data)

    def _bytes(self, progress: Progress) -> Iterator[bytes]:
        with self._content.open("rb") if isinstance(self._content, Path) else io.BytesIO(self._content) as file:
            size = max(file.seek(0, io.SEEK_END), 1)
            file.seek(0)
            zipped = file.read(2) == b"\x1f\x8b"
            file.seek(0)
            for data in self._unzipped(file) if zipped else iter(lambda: file.read(_CHUNK_BYTES), b""):
                progress(file.tell() / size)
                yield data

    def _unzipped(self, file: BinaryIO) -> Iterator[bytes]:
        data = bytearray()
        try:
            with gzip.GzipFile(fileobj=file) as stream:
                while piece := stream.read1(1 << 16):
                    data += piece
                    if len(data) >= _CHUNK_BYTES:
                        yield bytes(data)
                        data.clear()
        except EOFError:
            self.notes["The compressed file is cut off; it was read as far as it goes."] = None
        except (gzip.BadGzipFile, zlib.error) as error:
            raise UserError(f"Its compressed data is damaged ({error}). Copy it again.") from error
        yield bytes(data)

    def _unmarked_encoding(self, data: bytes) -> str:
        with suppress(UnicodeDecodeError):
            codecs.getincrementaldecoder("utf-8")().decode(data)
            return "utf-8"
        encoding = _code_page(b"\n".join([line for line in data.splitlines() if not line.isascii()][:50])[:4000])
        self.notes[f"The text is not Unicode and was read as {encoding}. If a name looks wrong, save it as UTF-8."] = (
            None
        )
        return encoding


def _marked_encoding(data: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    even, odd = data[:2000:2].count(0), data[1:2000:2].count(0)
    if max(even, odd) > 0.3 * len(data[:2000]) and min(even, odd) < 0.1 * max(even, odd):
        return "utf-16-be" if even > odd else "utf-16-le"
    return None


def _code_page(sample: bytes) -> str:
    """Digits are the same in all of them, so a wrong choice can only garble names."""
    for encoding in _CODE_PAGES:
        with suppress(UnicodeDecodeError):
            if any(map(role_by_name, re.findall(r"[^\x00-\x7f]+", sample.decode(encoding)))):
                return encoding
    if not re.search(rb"[\x80-\xff]{3}", sample):
        return "cp1252"
    from charset_normalizer import from_bytes

    best = from_bytes(sample, cp_isolation=[*_CODE_PAGES, "cp1252"]).best()
    return best.encoding if best else "cp1252"
