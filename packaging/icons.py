"""The icon in the formats of Windows and macOS, drawn from the one SVG."""

from __future__ import annotations

from pathlib import Path

from PIL import Image
from PySide6.QtCore import Qt
from PySide6.QtGui import QImage, QPainter
from PySide6.QtSvg import QSvgRenderer

_SIZE_PX = 1024


def write_icons(svg: Path, folder: Path) -> dict[str, Path]:
    """By suffix."""
    drawn = QImage(_SIZE_PX, _SIZE_PX, QImage.Format.Format_RGBA8888)
    drawn.fill(Qt.GlobalColor.transparent)
    with QPainter(drawn) as painter:
        QSvgRenderer(str(svg)).render(painter)
    picture = Image.frombytes("RGBA", (_SIZE_PX, _SIZE_PX), bytes(drawn.constBits()))
    paths = {suffix: folder / f"{svg.stem}.{suffix}" for suffix in ("ico", "icns")}
    for path in paths.values():
        picture.save(path)
    _write_installer_panel(picture, paths["ico"].with_suffix(".bmp"))
    return paths


def _write_installer_panel(picture: Image.Image, path: Path) -> None:
    """At twice the size that NSIS shows it, for sharp screens."""
    panel, small = Image.new("RGB", (328, 628), "#e8f0fa"), picture.resize((224, 224), Image.Resampling.LANCZOS)
    panel.paste(small, (52, 64), small)
    panel.save(path)
