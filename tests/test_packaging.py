import os
import plistlib
import shutil
import subprocess
import tarfile
from configparser import ConfigParser
from pathlib import Path

import pytest
from PIL import Image

from bcgview import __version__
from bcgview.cli.main import COMMANDS
from bcgview.io.project import PROJECT_SUFFIX

ROOT = Path(__file__).parent.parent


def test_the_wheel_lists_every_package():
    setup = ConfigParser()
    setup.read(ROOT / "setup.cfg")
    found = {".".join(path.parent.relative_to(ROOT).parts) for path in (ROOT / "bcgview").rglob("*.py")}
    beside = {f"bcgview.{name}" for name in ("ui", "resources", "plugins", "docs")}
    assert set(setup["options"]["packages"].split()) == found | beside


def test_the_readme_and_the_first_start_name_every_system_library():
    from bcgview.gui.shell.launch import _INSTALL_LIBRARIES

    libraries = set((ROOT / "packaging" / "linux" / "debian-packages.txt").read_text().split())
    assert libraries <= set(_INSTALL_LIBRARIES.split())
    assert libraries <= set((ROOT / "README.md").read_text("utf-8").split())


def test_help_names_every_command(run_cli):
    status, output, _ = run_cli("--help")
    assert status == 0
    assert {line.split()[0] for line in output.partition("Commands:")[2].strip().splitlines()} >= set(COMMANDS)


def needs(program):
    return pytest.mark.skipif(not shutil.which(program), reason=f"{program} is not installed")


@pytest.fixture(autouse=True)
def scripts(monkeypatch):
    monkeypatch.syspath_prepend(ROOT / "packaging")


def test_the_bundle_has_every_model_plugin_form_and_page():
    import contents

    files = {f"{Path(folder).as_posix()}/{Path(file).name}" for file, folder in contents.own_files()}
    kept = {name for name, _, _ in contents.needed([(name, "", "DATA") for name in files])}
    assert files - kept == {"bcgview/resources/models/auto.weights.h5"}
    assert kept >= {
        *(f"bcgview/resources/models/{name}.onnx" for name in ("auto", "bilstm", "window", "cnn-rf", "intervals")),
        *("bcgview/plugins/auto/network.py", "bcgview/ui/start.ui", "bcgview/docs/labelling.md"),
    }


def test_the_macos_app_owns_the_project_suffix():
    import contents

    info = plistlib.loads(plistlib.dumps(contents.macos_info()))
    (declared,) = info["UTExportedTypeDeclarations"]
    assert declared["UTTypeTagSpecification"]["public.filename-extension"] == [PROJECT_SUFFIX[1:]]
    assert info["CFBundleDocumentTypes"][0]["LSItemContentTypes"] == [declared["UTTypeIdentifier"]]
    assert info["CFBundleVersion"] == __version__


@pytest.fixture
def icons(tmp_path):
    import contents
    from icons import write_icons

    return write_icons(contents.ICON, tmp_path)


def test_the_icons_are_drawn(icons):
    for path in icons.values():
        with Image.open(path) as picture:
            pixels = picture.convert("RGBA").resize((256, 256))
        red, _, blue, _ = pixels.getpixel((128, 68))
        assert red > 200 > blue
        assert pixels.getpixel((1, 1))[3] == 0


@needs("makensis")
def test_the_windows_installer_compiles_and_asks_for_no_administrator(tmp_path, icons):
    from make_package import windows_installer

    app = tmp_path / "the app"
    (app / "_internal").mkdir(parents=True)
    (app / "BCGView.exe").write_bytes(b"MZ")
    installer = windows_installer(app, icons["ico"], tmp_path / "BCGView-setup.exe").read_bytes()
    assert installer.startswith(b"MZ")
    assert b'level="asInvoker"' in installer


@needs("desktop-file-validate")
@needs("update-mime-database")
def test_the_linux_archive_adds_itself_to_the_menu_and_leaves_again(tmp_path):
    from make_package import linux_archive

    (tmp_path / "BCGView").mkdir()
    with tarfile.open(linux_archive(tmp_path / "BCGView", tmp_path / "app.tar.gz")) as archive:
        archive.extractall(tmp_path / 'my "café" $5', filter="data")
    script, data = tmp_path / 'my "café" $5' / "BCGView" / "add-to-menu.sh", tmp_path / "data"
    environment = os.environ | {"XDG_DATA_HOME": str(data)}
    subprocess.run([script], env=environment, check=True)
    entry = data / "applications" / "bcgview.desktop"
    subprocess.run(["desktop-file-validate", entry], check=True)
    assert rf'Exec="{tmp_path}/my \\"café\\" \\$5/BCGView/bcgview" %F' in entry.read_text(encoding="utf-8")
    assert f"application/x-bcgview-project:*{PROJECT_SUFFIX}" in (data / "mime" / "globs2").read_text()
    subprocess.run([script, "--remove"], env=environment, check=True)
    assert not entry.exists()
    assert PROJECT_SUFFIX not in (data / "mime" / "globs2").read_text()


def test_the_licences_are_of_what_was_bundled(tmp_path):
    pytest.importorskip("spdx")
    import numpy
    import PySide6
    from licences import write_licences

    write_licences(tmp_path / "licences.txt", [Path(numpy.__file__), Path(PySide6.__file__)])
    text = (tmp_path / "licences.txt").read_text(encoding="utf-8")
    assert f"\nnumpy {numpy.__version__}\n" in text
    assert "NumPy Developers" in text
    assert "GNU LESSER GENERAL PUBLIC LICENSE" in text
    assert "\npandas " not in text


def test_each_lock_file_meets_what_the_app_requires():
    from lock import LOCKS, SYSTEMS, requirements
    from packaging.requirements import Requirement
    from packaging.utils import canonicalize_name

    workflow = (ROOT / ".github" / "workflows" / "packages.yml").read_text(encoding="utf-8")
    for system in SYSTEMS:
        _, *lines = (LOCKS / f"{system}.txt").read_text(encoding="utf-8").splitlines()
        versions = dict(line.split("==") for line in lines)
        for wanted in map(Requirement, requirements()):
            assert versions.get(canonicalize_name(wanted.name), "0") in wanted.specifier, "run packaging/lock.py"
            assert canonicalize_name(wanted.name) in versions, "run packaging/lock.py"
        assert f"system: {system}," in workflow
