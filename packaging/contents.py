"""What goes into the frozen app, and how it describes itself."""

from __future__ import annotations

import re
import runpy
import sys
from pathlib import Path
from typing import Any

ROOT = Path(__file__).resolve().parent.parent
VERSION: str = runpy.run_path(str(ROOT / "bcgview" / "__init__.py"))["__version__"]
ICON = ROOT / "resources" / "icons" / "bcgview.svg"
LICENCES = "third-party-licences.txt"
IDENTIFIER = "org.bcgview.BCGView"
OLDEST_MACOS = "14.0"

PLUGIN_LIBRARIES = ("numpy", "scipy", "pandas", "pywt")
"""These go in whole, with the standard library: nothing can know which parts a dropped-in plugin will import."""
_UNWANTED_STANDARD = (
    *("antigravity", "curses", "distutils", "ensurepip", "idlelib", "lib2to3", "pydoc_data"),
    *("readline", "this", "tkinter", "turtle", "turtledemo", "venv"),
)
LEFT_OUT = [
    *("tensorflow", "keras", "tf2onnx", "onnx", "skl2onnx", "sklearn", "dask", "distributed"),
    *("pytest", "hypothesis", "mypy", "setuptools", "IPython", "pyedflib", "neurokit2"),
    *("PySide6.QtNetwork", "PySide6.QtQml", "PySide6.QtQuick", "PySide6.QtDBus", "PySide6.QtSql"),
    *_UNWANTED_STANDARD,
]
_NOT_NEEDED = re.compile(
    r"""PySide6/(Qt/)?translations/ | mpl-data/sample_data/ | \.weights\.h5$
    # Nothing is drawn with OpenGL, and nothing on a screen without a desktop.
    | PySide6/(Qt/)?plugins/(egldeviceintegrations|xcbglintegrations|generic|tls|networkinformation)/
    | /libq(eglfs|linuxfb|minimalegl|vkkhrdisplay|vnc)\. | libQt6EglF | opengl32sw
    # Every Linux desktop has these, and its drivers, fonts and themes may need newer ones than ours.
    | ^lib(stdc\+\+|gcc_s|X11|X11-xcb|fontconfig|freetype)\.so | /libqgtk3\.""",
    re.VERBOSE,
)


def own_files() -> list[tuple[str, str]]:
    """Laid out as in the wheel. Plugins go in as source, since they are loaded by path."""
    return [
        (str(path), str("bcgview" / path.parent.relative_to(ROOT)))
        for folder in ("ui", "resources", "plugins", "docs")
        for path in sorted((ROOT / folder).rglob("*"))
        if path.is_file() and "__pycache__" not in path.parts
    ]


def hidden_imports() -> list[str]:
    """Commands, formats and the workers' jobs are imported by name, and plugins are never analysed."""
    from PyInstaller.utils.hooks import collect_submodules

    def is_library_code(name: str) -> bool:
        return not re.search(r"\.(tests?|testing|conftest|f2py|distutils|_pyinstaller|datasets|__main__)\b", name)

    own = [".".join(path.relative_to(ROOT).with_suffix("").parts) for path in (ROOT / "bcgview").rglob("*.py")]
    standard = [name for name in sys.stdlib_module_names if name[0] != "_" and name not in _UNWANTED_STANDARD]
    whole = [module for name in PLUGIN_LIBRARIES for module in collect_submodules(name, is_library_code)]
    for_plugins = ("threadpoolctl", "bioread", "nptdms")
    return sorted({*(name.removesuffix(".__init__") for name in own), *_found(standard), *whole, *for_plugins})


def _found(names: list[str]) -> list[str]:
    from importlib.util import find_spec

    return [name for name in names if find_spec(name)]


def needed(entries: list[tuple[str, str, str]]) -> list[tuple[str, str, str]]:
    return [entry for entry in entries if not _NOT_NEEDED.search(entry[0].replace("\\", "/"))]


def without_orphans(binaries: list[tuple[str, str, str]]) -> list[tuple[str, str, str]]:
    """On Linux, drop the system's libraries that were copied only for something that `needed` left out."""
    from PyInstaller.depend.bindepend import get_imports

    copied = {entry[0]: entry for entry in binaries if re.match(r"/(usr/)?lib/.*/lib(?!python)[^/]*$", entry[1])}
    kept = [entry for entry in binaries if entry[0] not in copied]
    wanted = {name for _, source, _ in kept for name, _ in get_imports(source)} if copied else set()
    return kept + [entry for name, entry in copied.items() if name in wanted]


def macos_info() -> dict[str, Any]:
    project_type = f"{IDENTIFIER}.project"
    return {
        "CFBundleVersion": VERSION,
        "LSMinimumSystemVersion": OLDEST_MACOS,
        "NSHighResolutionCapable": True,
        "NSPrincipalClass": "NSApplication",
        "CFBundleDocumentTypes": [
            {
                "CFBundleTypeName": "BCGView project",
                "CFBundleTypeRole": "Editor",
                "LSHandlerRank": "Owner",
                "LSItemContentTypes": [project_type],
            },
            {
                "CFBundleTypeName": "Recording",
                "CFBundleTypeRole": "Viewer",
                "LSHandlerRank": "Alternate",
                "CFBundleTypeExtensions": ["edf", "bdf", "csv", "hea"],
            },
        ],
        "UTExportedTypeDeclarations": [
            {
                "UTTypeIdentifier": project_type,
                "UTTypeDescription": "BCGView project",
                "UTTypeConformsTo": ["public.data"],
                "UTTypeTagSpecification": {"public.filename-extension": ["bcgproj"]},
            }
        ],
    }


def windows_version_info() -> Any:
    """What Explorer shows under Properties and Open with."""
    from PyInstaller.utils.win32 import versioninfo as info

    numbers = (*map(int, re.findall(r"\d+", VERSION)[:3]), 0)
    texts = {"ProductName": "BCGView", "FileDescription": "BCGView", "ProductVersion": VERSION, "FileVersion": VERSION}
    table = info.StringTable("040904B0", [info.StringStruct(*item) for item in texts.items()])
    english_unicode = info.VarFileInfo([info.VarStruct("Translation", [0x409, 0x4B0])])
    return info.VSVersionInfo(info.FixedFileInfo(numbers, numbers), [info.StringFileInfo([table]), english_unicode])
