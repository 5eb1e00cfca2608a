"""The marks on beats. Shape tells R from J; fill and shape tell a person's from a detector's; a letter, the type."""

from __future__ import annotations

from enum import IntEnum
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray
from PySide6.QtCore import QPointF, QRectF, Qt
from PySide6.QtGui import QColor, QPainter, QPainterPath, QPen, QPixmap, QPolygonF

from bcgview.core.arrays import Floats
from bcgview.core.beats import Beats, BeatType
from bcgview.core.labels import Labels
from bcgview.core.stretches import inside
from bcgview.core.tracks import TRACKS
from bcgview.gui.common.theme import Theme

DOUBTFUL_BELOW = 0.6
TYPE_LETTERS = {BeatType.PVC: "V", BeatType.OTHER_ECTOPIC: "E", BeatType.UNCERTAIN: "?"}
_SPRITE_PX = 20


class Look(IntEnum):
    AUTOMATIC = 0
    DOUBTFUL = 1
    REVIEWED = 2
    HUMAN = 3
    IGNORED = 4


LOOK_NAMES = {
    Look.AUTOMATIC: "automatic",
    Look.DOUBTFUL: "doubtful",
    Look.REVIEWED: "reviewed",
    Look.HUMAN: "by hand",
    Look.IGNORED: "in an unusable span",
}


def looks_of(beats: Beats, track: str, labels: Labels) -> NDArray[np.intp]:
    looks = np.where(beats.confidence < DOUBTFUL_BELOW, Look.DOUBTFUL, Look.AUTOMATIC)
    looks[inside(labels.reviewed(track), beats.time_s)] = Look.REVIEWED
    looks[inside(labels.unusable(track), beats.time_s)] = Look.IGNORED
    looks[beats.is_decided] = Look.HUMAN
    return looks


def draw_markers(painter: QPainter, theme: Theme, track: str, looks: NDArray[np.intp], x: Floats, y: Floats) -> None:
    ratio = painter.device().devicePixelRatioF()
    sprites = [sprite(track, look, theme, ratio) for look in Look]
    corners = np.column_stack([x, y]) - _SPRITE_PX / 2
    for look, (left, top) in zip(looks.tolist(), corners.tolist(), strict=True):
        painter.drawPixmap(QPointF(left, top), sprites[look])


def draw_proposed(painter: QPainter, theme: Theme, centre: QPointF, adds: bool) -> None:
    """A ringed plus for a beat that would be added; a cross over one that would be removed."""
    painter.setRenderHint(QPainter.RenderHint.Antialiasing)
    painter.setPen(QPen(QColor(theme.good if adds else theme.danger), 2.2))
    if adds:
        painter.setBrush(QColor(theme.paper))
        painter.drawEllipse(centre, 8, 8)
    for arm in (QPointF(4, 0), QPointF(0, 4)) if adds else (QPointF(7, 7), QPointF(7, -7)):
        painter.drawLine(centre - arm, centre + arm)


@lru_cache(maxsize=64)
def sprite(track: str, look: Look, theme: Theme, ratio: float) -> QPixmap:
    pixmap = QPixmap(round(_SPRITE_PX * ratio), round(_SPRITE_PX * ratio))
    pixmap.setDevicePixelRatio(ratio)
    pixmap.fill(Qt.GlobalColor.transparent)
    colour = {Look.HUMAN: theme.human, Look.DOUBTFUL: theme.danger, Look.IGNORED: theme.muted}.get(
        look, theme.colour(TRACKS[track].colour)
    )
    with QPainter(pixmap) as painter:
        painter.setRenderHint(QPainter.RenderHint.Antialiasing)
        painter.translate(_SPRITE_PX / 2, _SPRITE_PX / 2)
        pen = QPen(QColor(colour), 1.6)
        if look is Look.DOUBTFUL:
            pen.setDashPattern([1.0, 1.6])
        if look is Look.IGNORED:
            painter.setOpacity(0.6)
            painter.scale(0.7, 0.7)
        painter.setPen(pen)
        painter.setBrush(QColor(colour if look in (Look.HUMAN, Look.REVIEWED) else theme.paper))
        painter.drawPath(_outline(track))
        if look is Look.HUMAN:
            painter.drawLine(QPointF(-5, -8), QPointF(5, -8))
    return pixmap


@lru_cache(maxsize=4)
def ring(theme: Theme, ratio: float) -> QPixmap:
    """Around the beat that the next key acts on."""
    pixmap = QPixmap(round(28 * ratio), round(28 * ratio))
    pixmap.setDevicePixelRatio(ratio)
    pixmap.fill(Qt.GlobalColor.transparent)
    with QPainter(pixmap) as painter:
        painter.setRenderHint(QPainter.RenderHint.Antialiasing)
        painter.setPen(QPen(QColor(theme.text), 1.4))
        painter.drawEllipse(QPointF(13.5, 12.5), 11.5, 11.5)
    return pixmap


def _outline(track: str) -> QPainterPath:
    path = QPainterPath()
    if TRACKS[track].symbol == "t":
        path.addPolygon(QPolygonF([QPointF(-5.5, -4.5), QPointF(5.5, -4.5), QPointF(0, 5)]))
        path.closeSubpath()
    else:
        path.addEllipse(QRectF(-4.2, -4.2, 8.4, 8.4))
    return path
