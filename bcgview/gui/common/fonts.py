"""A font that is there whatever the computer has."""

from __future__ import annotations

from importlib.util import find_spec
from pathlib import Path

from PySide6.QtGui import QFont, QFontDatabase


def bundled_font(name: str = "DejaVuSans", points: int = 9) -> QFont:
    """One of those that come with Matplotlib, which is too slow to import for this."""
    matplotlib = find_spec("matplotlib")
    assert matplotlib is not None
    folder = Path(matplotlib.origin or "").parent / "mpl-data" / "fonts" / "ttf"
    regular, _bold = (QFontDatabase.addApplicationFont(str(folder / f"{name}{cut}.ttf")) for cut in ("", "-Bold"))
    font = QFont(QFontDatabase.applicationFontFamilies(regular), points)
    font.setHintingPreference(QFont.HintingPreference.PreferVerticalHinting)  # The system's choice alters its widths.
    return font
