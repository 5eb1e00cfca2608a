"""What the app remembers about its user."""

from __future__ import annotations

import getpass
import json
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import asdict, dataclass, field
from pathlib import Path

from bcgview.core.errors import UserError
from bcgview.io.atomic import replacing
from bcgview.paths import user_data_dir

_MOST_RECENT_FILES = 10


def _account_name() -> str:
    try:
        return getpass.getuser()
    except (OSError, KeyError):
        return "unknown"


@dataclass
class Preferences:
    rater: str = field(default_factory=_account_name)
    theme: str = ""
    """light or dark; empty follows the system."""
    snap: bool = True
    recent_files: list[str] = field(default_factory=list)
    window_geometry: str = ""

    @classmethod
    def load(cls) -> Preferences:
        """A missing or damaged file, or entry, gives the default."""
        preferences = cls()
        with suppress(OSError, ValueError, AttributeError):
            for name, value in json.loads(_file().read_text(encoding="utf-8")).items():
                if type(value) is type(vars(preferences).get(name)):
                    setattr(preferences, name, value)
        return preferences

    def save(self) -> None:
        """No label depends on these, so a refusing disk is not worth interrupting the user for."""
        with suppress(OSError, UserError):
            _file().parent.mkdir(parents=True, exist_ok=True)
            with replacing(_file()) as stream:
                stream.write(json.dumps(asdict(self), indent=1).encode())

    def note_recent(self, path: Path, aliases: Iterable[Path] = ()) -> None:
        """It takes the place of its `aliases`, which open the same labels."""
        same = {path, *aliases}
        others = [name for name in self.recent_files if Path(name) not in same]
        self.recent_files = [str(path), *others][:_MOST_RECENT_FILES]
        self.save()

    @property
    def last_folder(self) -> str:
        """Never the app's own folder, where the demo lies."""
        folders = (Path(name).parent for name in self.recent_files)
        own = user_data_dir().absolute()
        return str(next((folder for folder in folders if not folder.is_relative_to(own)), Path.home()))


def _file() -> Path:
    return user_data_dir() / "preferences.json"
