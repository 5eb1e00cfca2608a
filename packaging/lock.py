"""Write packaging/locks: all that a build needs, in the newest versions with wheels for each system. Needs uv."""

from __future__ import annotations

import os
import subprocess
from configparser import ConfigParser

from contents import OLDEST_MACOS, ROOT

LOCKS = ROOT / "packaging" / "locks"
SYSTEMS = {
    "windows": "x86_64-pc-windows-msvc",
    "macos-arm64": "aarch64-apple-darwin",
    "macos-x86_64": "x86_64-apple-darwin",
    "linux": "x86_64-manylinux_2_36",
}
# The newest Qt needs Windows' own icuuc.dll, which Wine lacks. What is released should be what can be tried there.
_HELD_BACK = {"windows": ["PySide6-Essentials==6.8.3"]}


def requirements() -> list[str]:
    setup = ConfigParser()
    setup.read(ROOT / "setup.cfg", encoding="utf-8")
    return (setup["options"]["install_requires"] + setup["options.extras_require"]["package"]).strip().splitlines()


def main() -> None:
    wheels = ("--only-binary", ":all:", "--no-binary", "docopt")  # It has no wheel, and needs no compiler.
    for name, system in SYSTEMS.items():
        target = ("--python-platform", system, "--python-version", "3.11")
        resolved = subprocess.run(
            ["uv", "pip", "compile", "-", "--quiet", "--no-header", "--no-annotate", *target, *wheels],
            input="\n".join([*requirements(), *_HELD_BACK.get(name, [])]),
            env=os.environ | {"MACOSX_DEPLOYMENT_TARGET": OLDEST_MACOS},
            stdout=subprocess.PIPE,
            text=True,
            check=True,
        ).stdout
        (LOCKS / f"{name}.txt").write_text(f"# Written by packaging/lock.py, for Python 3.11.\n{resolved}", "utf-8")
        print(f"{name}: {len(resolved.split())} packages")


if __name__ == "__main__":
    main()
