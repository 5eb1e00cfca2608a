"""The import settings last used for each layout of file. Nothing applies them unless it asks for them."""

from __future__ import annotations

import hashlib
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

from bcgview.core.errors import UserError
from bcgview.io.atomic import replacing
from bcgview.io.readers import layout_of
from bcgview.io.settings import ImportSettings
from bcgview.paths import user_data_dir


def remembered_settings(path: Path) -> ImportSettings | None:
    """What was chosen for the last file with the same columns, signals or variables."""
    try:
        return layout_settings(layout_of(path))
    except UserError:
        return None


def layout_settings(layout: list[str]) -> ImportSettings | None:
    try:
        stored = ImportSettings.from_json(_store_of(layout).read_text(encoding="utf-8"))
        return replace(stored, reader=None, first_rules=False)
    except (OSError, ValueError, TypeError, AttributeError):
        return None


def remember_layout(layout: list[str], settings: ImportSettings) -> None:
    """`layout` is from `layout_of`. A convenience only, so a folder that cannot be written to is no error."""
    with suppress(UserError), replacing(_store_of(layout)) as file:
        file.write(replace(settings, true_fs=None).to_json().encode())


def _store_of(layout: list[str]) -> Path:
    # A file for each layout, so that two running copies never overwrite each other's.
    key = hashlib.sha256(ascii(layout).encode()).hexdigest()[:24]
    return user_data_dir() / "import-settings" / f"{key}.json"
