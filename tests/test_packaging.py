from configparser import ConfigParser
from pathlib import Path

from bcgview.cli.main import COMMANDS

ROOT = Path(__file__).parent.parent


def test_the_wheel_lists_every_package():
    setup = ConfigParser()
    setup.read(ROOT / "setup.cfg")
    found = {".".join(path.parent.relative_to(ROOT).parts) for path in (ROOT / "bcgview").rglob("*.py")}
    beside = {f"bcgview.{name}" for name in ("ui", "resources", "plugins", "docs")}
    assert set(setup["options"]["packages"].split()) == found | beside


def test_help_names_every_command(run_cli):
    status, output, _ = run_cli("--help")
    assert status == 0
    assert {line.split()[0] for line in output.partition("Commands:")[2].strip().splitlines()} >= set(COMMANDS)
