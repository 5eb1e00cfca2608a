"""The PyInstaller spec for Windows, macOS and Linux. make_package.py runs it and wraps up the result."""

import os
import sys
from pathlib import Path

sys.path.insert(0, SPECPATH)
import contents
from icons import write_icons
from licences import write_licences

work = Path(workpath)
icons = write_icons(contents.ICON, work)

analysis = Analysis(
    [str(Path(SPECPATH, "entry.py"))],
    pathex=[str(contents.ROOT)],
    datas=contents.own_files(),
    hiddenimports=contents.hidden_imports(),
    excludes=contents.LEFT_OUT,
    module_collection_mode={"nptdms": "py"},  # Its licence wants it replaceable.
    hooksconfig={"matplotlib": {"backends": ["Agg", "PDF", "SVG"]}},
)
analysis.binaries = contents.without_orphans(contents.needed(analysis.binaries))
analysis.datas = contents.needed(analysis.datas)

licences = work / contents.LICENCES
as_source = [entry for entry in analysis.datas if entry[0].startswith("nptdms")]
write_licences(licences, [Path(source) for _, source, _ in (*analysis.pure, *analysis.binaries, *as_source) if source])
analysis.datas.append((f"bcgview/resources/{licences.name}", str(licences), "DATA"))
modules = PYZ(analysis.pure)


def program(name, console):
    return EXE(
        modules,
        analysis.scripts,
        [("X utf8", None, "OPTION")],  # A frozen Python would take a bare locale for ASCII.
        name=name,
        console=console,
        exclude_binaries=True,
        upx=False,
        icon=str(icons["ico"]) if sys.platform == "win32" else None,
        version=contents.windows_version_info() if sys.platform == "win32" else None,
        codesign_identity=os.environ.get("MACOS_SIGNING_IDENTITY") or None,
        entitlements_file=str(Path(SPECPATH, "macos", "entitlements.plist")),
    )


# Only on Windows can a program without a console not print, so only there is a second one needed.
if sys.platform == "win32":
    programs = [program("BCGView", console=False), program("bcgview-cli", console=True)]
else:
    programs = [program("bcgview", console=False)]
folder = COLLECT(*programs, analysis.binaries, analysis.datas, upx=False, name="BCGView")

if sys.platform == "darwin":
    BUNDLE(
        folder,
        name="BCGView.app",
        icon=str(icons["icns"]),
        bundle_identifier=contents.IDENTIFIER,
        version=contents.VERSION,
        info_plist=contents.macos_info(),
    )
