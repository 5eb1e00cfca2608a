"""Copies of the stored files. No test opens one where it lies: opening may migrate it."""

import json
import lzma
from pathlib import Path

STORED = Path(__file__).parent / "stored"


def unpack(name, folder):
    """Copy a file or folder of `stored/` to the same relative path in `folder`."""
    files = [*STORED.glob(name), *STORED.glob(f"{name}.xz"), *STORED.glob(f"{name}/**/*")]
    for file in filter(Path.is_file, files):
        content, target = file.read_bytes(), folder / file.relative_to(STORED)
        if file.suffix == ".xz":
            content, target = lzma.decompress(content), target.with_suffix("")
        target.parent.mkdir(parents=True, exist_ok=True)
        target.write_bytes(content)
    assert (folder / name).exists()
    return folder / name


def stored_json(name):
    return json.loads((STORED / name).read_text(encoding="utf-8"))


def export_options(kind):
    """Those that made the stored training sets."""
    return ["--for", kind, "--split", "time", "--held-out", "0.45"]
