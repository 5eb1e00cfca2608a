"""Icons in the theme's colours."""

from __future__ import annotations

import qtawesome
from PySide6.QtGui import QIcon

from bcgview.gui.theme import themes, translucent
from bcgview.paths import resource_path


def app_icon() -> QIcon:
    return QIcon(str(resource_path("icons/bcgview.svg")))


def icon(name: str, colour: str | None = None) -> QIcon:
    """A Material Design icon by name."""
    theme = themes.current
    return qtawesome.icon(f"mdi6.{name}", color=colour or theme.text, color_disabled=translucent(theme.muted, 0.45))
