"""Which decoder a file needs, told by its content before its name."""

from __future__ import annotations

import re
import zipfile
from enum import StrEnum
from pathlib import Path

from bcgview.core.errors import UserError
from bcgview.io.formats.base import NoSignalError
from bcgview.io.formats.edf.structure import is_edf

WFDB_ANNOTATION_SUFFIXES = (".atr", ".qrs", ".qrsc", ".ann", ".ari", ".gqrs", ".wqrs", ".sqrs", ".jpk", ".rpk", ".spn")

_EXPORT = "Export the samples from the recorder's software as EDF or CSV."
_FOREIGN = (
    (
        rb"\x89PNG|\xff\xd8\xff|GIF8[79]a|II\*\x00|MM\x00\*|BM.{4}\x00{4}|RIFF.{4}WEBP",
        f"an image, not a recording. {_EXPORT}",
    ),
    (rb"%PDF", f"a PDF document, not a recording. {_EXPORT}"),
    (rb"RIFF|OggS|fLaC|ID3[\x02-\x04]|.{4}ftyp", f"a sound or video file. {_EXPORT}"),
    (rb"SQLite format 3", "a database or a project, not a recording. Open it as a project, or open its recording."),
    (rb"\xd0\xcf\x11\xe0", "an old or password-protected Office file. Save it as .xlsx without a password, or as CSV."),
    (rb"\x80[\x02-\x05]", "a Python pickle, which could run code. Save the samples as .npy or CSV."),
    (rb"Rar!|7z\xbc\xaf|BZh\d1AY|\xfd7zXZ", "an archive. Unpack it and open the recording inside."),
    (
        rb"(?i)(\xef\xbb\xbf)?\s*<(\?xml|!doctype|html|svg)",
        f"a web page or an XML document, not a recording. {_EXPORT}",
    ),
    (rb'(\xef\xbb\xbf)?\s*(\[\s*)?\{\s*"', f"a JSON document. {_EXPORT}"),
    (rb"version https://git-lfs", "only a Git LFS pointer. Fetch the file itself with `git lfs pull`."),
)


class FileKind(StrEnum):
    """Each is named as its module. Remembered settings are stored under these names."""

    EDF = "edf"
    WFDB = "wfdb_record"
    ARRAYS = "arrays"
    WORKBOOK = "workbook"
    TEXT = "text"


def file_kind(path: Path) -> FileKind:
    """Raises UserError for what is plainly no recording."""
    if not path.is_file():
        fault = "is not an ordinary file" if path.exists() else "does not exist"
        raise UserError(f"It {fault}. Check the name and the folder.")
    with path.open("rb") as file:
        head = file.read(600)
    suffix = path.suffix.lower()
    if not head:
        raise UserError("It is empty (0 bytes). Copy or export it again.")
    if suffix in WFDB_ANNOTATION_SUFFIXES:
        raise NoSignalError("It holds annotations but no signal. Open the record's .hea file, and they open with it.")
    if is_edf(head):
        return FileKind.EDF
    if head.startswith((b"MATLAB 5", b"MATLAB 7", b"\x93NUMPY", b"\x89HDF")):
        return FileKind.ARRAYS
    if head.startswith((b"PK\x03\x04", b"PK\x05\x06")):
        return _zip_kind(path)
    for pattern, description in _FOREIGN:
        if re.match(pattern, head, re.DOTALL):
            raise UserError(f"It is {description}")
    if suffix == ".mat" and b"\x00" in head:
        return FileKind.ARRAYS
    if suffix == ".dat" and head.count(0) and not head.startswith((b"\xff\xfe", b"\xfe\xff")):
        raise UserError(f"It is a binary signal file without its header. Put {path.stem}.hea beside it.")
    return {".hea": FileKind.WFDB, ".edf": FileKind.EDF, ".bdf": FileKind.EDF}.get(suffix, FileKind.TEXT)


def _zip_kind(path: Path) -> FileKind:
    try:
        with zipfile.ZipFile(path) as archive:
            names = archive.namelist()
    except (zipfile.BadZipFile, ValueError, NotImplementedError) as error:
        raise UserError("It is damaged or cut off. Copy or save it again.") from error
    if any(name.startswith("xl/") for name in names) or path.suffix.lower() == ".ods":
        return FileKind.WORKBOOK
    if any(name.endswith(".npy") for name in names):
        return FileKind.ARRAYS
    raise UserError("It is a ZIP archive or a document, not a recording. Unpack it and open the recording inside.")
