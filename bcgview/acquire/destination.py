"""The folder that the window records into. It never follows what was last opened, which may be another person's."""

from __future__ import annotations

from contextlib import suppress
from pathlib import Path

import platformdirs

from bcgview.core.errors import UserError
from bcgview.io.atomic import replacing
from bcgview.paths import user_data_dir


def recording_folder() -> Path:
    """The one last chosen, or else one of its own among the user's documents. It may not exist yet."""
    with suppress(OSError, UnicodeError):
        if (folder := Path(_file().read_text(encoding="utf-8"))).is_absolute():
            return folder
    return platformdirs.user_documents_path() / "BCGView recordings"


def remember_folder(folder: Path) -> None:
    with suppress(UserError, UnicodeError), replacing(_file()) as stream:
        stream.write(str(folder).encode())


def make_folder(folder: Path) -> None:
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise UserError(f"The folder {folder} cannot be made: {error.strerror}. Choose another.") from None


def _file() -> Path:
    return user_data_dir() / "recording-folder.txt"
