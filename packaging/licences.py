"""The licences of all that the frozen app contains, gathered from the files that went into it."""

from __future__ import annotations

import re
import shutil
import subprocess
import sys
import sysconfig
from collections.abc import Iterable, Iterator
from importlib import metadata, resources
from pathlib import Path

_LICENCE_FILE = re.compile(r"(?i)(licen[cs]e|copying|notice|thirdpartynotices)([-_.].*)?(?<!\.py)(?<!\.pyc)")
_STANDARD_TEXTS = ("LGPL-3.0", "GPL-3.0", "Apache-2.0", "OFL-1.1", "CC-BY-4.0", "MIT")
"""For Qt and the icon fonts, whose wheels name their licences but do not carry them."""
_PREFACE = """BCGView is under the MIT licence. It comes with the software below, each part under its own.

Qt and Qt for Python (PySide6, Shiboken) are copyright The Qt Company Ltd. and others, and are used unchanged under
the LGPL 3.0. They are separate libraries in the app's folder, which you may replace with your own builds. Their source,
with the notices of the code that Qt itself includes, is at https://download.qt.io/official_releases/.

npTDMS is used unchanged under the LGPL 3.0 too. It lies as source in the folder nptdms, which you may replace.

QtAwesome brings icon fonts: Material Design Icons and Remix Icon (Apache 2.0), Font Awesome and Elusive Icons (SIL Open
Font License 1.1), Phosphor (MIT) and Microsoft's Codicons (CC BY 4.0).

The manual credits the public data that the models learnt from. The standard licence texts are at the end."""


def write_licences(path: Path, bundled: Iterable[Path]) -> None:
    sources = {file.resolve() for file in bundled}
    sections = {"Third-party licences": _PREFACE, f"Python {sys.version.split()[0]}": _python_licence()}
    for distribution in sorted(metadata.distributions(), key=lambda each: each.name.lower()):
        files = {Path(str(file.locate())).resolve() for file in distribution.files or ()}
        if files & sources and distribution.name != "bcgview":
            sections[f"{distribution.name} {distribution.version}"] = _wheel_licence(distribution, files)
    sections |= _debian_licences(sources)
    for name in _STANDARD_TEXTS:
        sections[name] = (resources.files("spdx") / "data" / f"{name}.txt").read_text(encoding="utf-8")
    rule = "=" * 100
    path.write_text("".join(f"{rule}\n{name}\n{rule}\n\n{text}\n\n" for name, text in sections.items()), "utf-8")


def _python_licence() -> str:
    base = Path(sys.base_prefix)
    places = (Path(sysconfig.get_path("stdlib"), "LICENSE.txt"), base / "LICENSE.txt", base / "LICENSE_PYTHON.txt")
    for place in places:
        if place.exists():
            return _read(place)
    raise SystemExit(f"Python's licence is in none of {', '.join(map(str, places))}. Build with another Python.")


def _wheel_licence(distribution: metadata.Distribution, files: set[Path]) -> str:
    fields = distribution.metadata
    stated = [*fields.get_all("License-Expression", []), *fields.get_all("License", [])]
    stated += [each for each in fields.get_all("Classifier", []) if each.startswith("License ::")]
    texts = [_read(file) for file in sorted(files) if _LICENCE_FILE.fullmatch(file.name) and file.is_file()]
    if not stated and not texts:
        raise SystemExit(f"{distribution.name} states no licence. Find out which it has before shipping it.")
    return "\n\n".join(dict.fromkeys(texts or stated))


def _debian_licences(sources: set[Path]) -> Iterator[tuple[str, str]]:
    """Of the system libraries that PyInstaller copies on Linux."""
    libraries = [path for path in sources if re.match(r"/(usr/)?lib/.*\.so", path.as_posix())]
    if libraries and shutil.which("dpkg"):
        # dpkg may know a file under /lib that is really in /usr/lib.
        patterns = [f"*{path.as_posix().removeprefix('/usr')}" for path in libraries]
        owners = subprocess.run(["dpkg", "--search", *patterns], capture_output=True, text=True, check=False).stdout
        for package in sorted(set(re.findall(r"^([\w.+-]+):", owners, re.MULTILINE))):
            notice = Path("/usr/share/doc", package, "copyright")
            yield package, _read(notice) if notice.exists() else "See this package of the system that built the app."


def _read(path: Path) -> str:
    return path.read_text(encoding="utf-8", errors="replace").strip()
