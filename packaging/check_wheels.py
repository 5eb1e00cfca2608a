"""Show that all that the app needs comes as wheels on each system that it is built for. It needs `uv`."""

from __future__ import annotations

import os
import subprocess
from configparser import ConfigParser

from contents import OLDEST_MACOS, ROOT

_SYSTEMS = ("x86_64-pc-windows-msvc", "aarch64-apple-darwin", "x86_64-apple-darwin", "x86_64-manylinux_2_35")


def main() -> None:
    setup = ConfigParser()
    setup.read(ROOT / "setup.cfg")
    wanted = setup["options"]["install_requires"] + setup["options.extras_require"]["package"]
    for system in _SYSTEMS:
        target = ("--python-platform", system, "--python-version", "3.11", "--only-binary", ":all:")
        resolved = subprocess.run(
            ["uv", "pip", "compile", "-", "--quiet", "--no-header", "--no-annotate", *target],
            input=wanted,
            env=os.environ | {"MACOSX_DEPLOYMENT_TARGET": OLDEST_MACOS},
            stdout=subprocess.PIPE,
            text=True,
            check=True,
        ).stdout.split()
        print(f"{system}: {len(resolved)} wheels")


if __name__ == "__main__":
    main()
