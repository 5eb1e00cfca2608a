"""Build this system's package into dist/: an installer on Windows, a disk image on macOS, an archive on Linux."""

from __future__ import annotations

import argparse
import os
import platform
import shutil
import subprocess
import sys
import tarfile
import time
from pathlib import Path

from contents import ICON, LICENCES, ROOT, VERSION

HERE = ROOT / "packaging"
DIST, WORK = ROOT / "dist", ROOT / "build" / "bcgview"
APP = DIST / "BCGView"


def run(*command: str | Path, tries: int = 1) -> None:
    """A failure names only the program, since the arguments may hold a password."""
    for attempt in range(tries):
        time.sleep(10 * attempt)
        if not (status := subprocess.run(command, check=False).returncode):
            return
    raise SystemExit(f"{command[0]} failed with status {status}; its own message is above.")


def freeze() -> None:
    os.environ["PYINSTALLER_STRICT_BUNDLE_CODESIGN_ERROR"] = "1"  # By default it only warns.
    os.environ["ORT_DISABLE_TELEMETRY"] = "1"  # PyInstaller imports libraries to see what they need.
    places = ("--distpath", DIST, "--workpath", WORK.parent)
    run(sys.executable, "-m", "PyInstaller", "--noconfirm", "--clean", *places, HERE / "bcgview.spec")
    add_licences(APP)


def add_licences(folder: Path) -> None:
    shutil.copy(ROOT / "LICENSE", folder / "LICENSE.txt")
    shutil.copy(WORK / LICENCES, folder)


def sign_for_windows(*files: Path) -> None:
    if certificate := os.environ.get("WINDOWS_CERTIFICATE_FILE"):
        key = ("/f", certificate, "/p", os.environ["WINDOWS_CERTIFICATE_PASSWORD"])
        run("signtool", "sign", *key, "/fd", "sha256", "/tr", "http://timestamp.digicert.com", "/td", "sha256", *files)


def windows_installer(app: Path, icon: Path, installer: Path) -> Path:
    sign_for_windows(*app.glob("*.exe"))
    size_kb = sum(path.stat().st_size for path in app.rglob("*")) // 1024
    paths = {"APP": app, "ICON": icon, "PANEL": icon.with_suffix(".bmp"), "OUTPUT": installer}
    settings = {"VERSION": VERSION, "SIZE_KB": size_kb, **paths}
    defines = [f"-D{name}={value}" for name, value in settings.items()]
    run("makensis", "-V2", "-WX", *defines, HERE / "windows" / "installer.nsi")
    sign_for_windows(installer)
    return installer


def macos_image(image: Path) -> Path:
    """PyInstaller has signed the app: as MACOS_SIGNING_IDENTITY if that is set, else ad hoc."""
    folder = WORK / "image"
    shutil.rmtree(folder, ignore_errors=True)
    run("ditto", DIST / "BCGView.app", folder / "BCGView.app")
    (folder / "Applications").symlink_to("/Applications")
    add_licences(folder)
    layout = ("-volname", "BCGView", "-fs", "HFS+", "-format", "UDZO")
    run("hdiutil", "create", *layout, "-srcfolder", folder, "-ov", image, tries=5)  # The virus scan may hold it.
    if identity := os.environ.get("MACOS_SIGNING_IDENTITY"):
        run("codesign", "--sign", identity, "--timestamp", image)
        if account := os.environ.get("APPLE_ID"):
            team, password = os.environ["APPLE_TEAM_ID"], os.environ["APPLE_APP_PASSWORD"]
            login = ("--apple-id", account, "--team-id", team, "--password", password)
            run("xcrun", "notarytool", "submit", image, *login, "--wait")
            run("xcrun", "stapler", "staple", image)
    return image


def linux_archive(app: Path, archive: Path) -> Path:
    (app / "share").mkdir()
    for path in (ICON, HERE / "linux" / "bcgview.desktop", HERE / "linux" / "bcgview.xml"):
        shutil.copy(path, app / "share")
    shutil.copy(HERE / "linux" / "add-to-menu.sh", app)

    def without_owner(member: tarfile.TarInfo) -> tarfile.TarInfo:
        member.uid, member.gid, member.uname, member.gname = 0, 0, "", ""
        return member

    with tarfile.open(archive, "w:gz", compresslevel=6) as file:
        file.add(app, app.name, filter=without_owner)
    return archive


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", choices=("freeze", "installer"), help="one half of a build, for windows/wine.sh")
    only = parser.parse_args().only
    if only != "installer":
        freeze()
    if only == "freeze":
        return
    name, machine = f"BCGView-{VERSION}", platform.machine()
    if sys.platform == "win32" or only == "installer":
        package = windows_installer(APP, WORK / "bcgview.ico", DIST / f"{name}-windows-setup.exe")
    elif sys.platform == "darwin":
        package = macos_image(DIST / f"{name}-macos-{machine}.dmg")
    else:
        package = linux_archive(APP, DIST / f"{name}-linux-{machine}.tar.gz")
    print(f"{package} ({package.stat().st_size / 1e6:.0f} MB)")


if __name__ == "__main__":
    main()
