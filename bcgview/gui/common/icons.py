"""Icons in the theme's colours."""

from __future__ import annotations

from functools import cache
from pathlib import Path

import qtawesome
from PySide6.QtGui import QIcon

from bcgview.gui.common.theme import themes, translucent
from bcgview.paths import resource_path


def app_icon() -> QIcon:
    return QIcon(str(resource_path("icons/bcgview.svg")))


def icon(name: str, colour: str | None = None) -> QIcon:
    """A Material Design icon by name."""
    theme = themes.current
    return _icon_font().icon(f"mdi6.{name}", color=colour or theme.text, color_disabled=translucent(theme.muted, 0.45))


@cache
def _icon_font() -> qtawesome.IconicFont:
    """Unless it is given their folder, QtAwesome installs its twelve fonts in the Windows account and its registry."""
    folder = Path(qtawesome.__file__).parent / "fonts"
    glyphs, names = (next(folder.glob(f"materialdesignicons6-*.{suffix}")).name for suffix in ("ttf", "json"))
    font = qtawesome.IconicFont()
    try:
        font.load_font("mdi6", glyphs, names, str(folder))
    except qtawesome.iconic_font.FontError:  # A Windows policy can forbid fonts that are not installed.
        font.load_font("mdi6", glyphs, names)
    return font
