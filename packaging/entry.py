"""Where the frozen app starts. It undoes what freezing does to the surroundings, then runs the command line."""

import os
import sys
from contextlib import suppress
from pathlib import Path

from bcgview.plugin.frozen import release_library_path


def give_streams() -> None:
    """Without a console they are None, and any library that prints would fail."""
    for name, mode in (("stdin", "r"), ("stdout", "w"), ("stderr", "w")):
        if getattr(sys, name) is None:
            setattr(sys, name, Path(os.devnull).open(mode, encoding="utf-8"))  # noqa: SIM115


def spare_other_programs() -> None:
    """A PDF viewer that we start must load its own libraries, not ours. This process has found them already."""
    for name in ("QT_PLUGIN_PATH", "QML2_IMPORT_PATH"):
        os.environ.pop(name, None)
    release_library_path()


def keep_font_list() -> None:
    """PyInstaller gives Matplotlib a new folder at each start, so each report would search all fonts again."""
    with suppress(OSError):
        Path(os.environ.pop("MPLCONFIGDIR")).rmdir()


if __name__ == "__main__":
    give_streams()
    spare_other_programs()
    keep_font_list()

    from bcgview.cli.main import main

    main()
