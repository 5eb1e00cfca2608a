"""The waves on the traces: keeping them up to date while they are in view, and correcting one."""

from __future__ import annotations

import math
from functools import partial

from PySide6.QtCore import QObject, Signal
from PySide6.QtWidgets import QMenu

from bcgview.analysis.landmarks import snap_to_turn
from bcgview.analysis.waves import choices
from bcgview.analysis.waves.choices import H, I, J, K, L
from bcgview.analysis.waves.measuring import Waves
from bcgview.analysis.waves.signal import wave_signal
from bcgview.core.beats import J_TRACK, nearest_index
from bcgview.core.errors import UserError
from bcgview.core.recording import Channel
from bcgview.gui.common.preferences import Preferences
from bcgview.gui.common.refresher import Refresher, Work
from bcgview.gui.editing.display import Display
from bcgview.gui.editing.document import Document
from bcgview.gui.editing.overlays import Overlays
from bcgview.gui.editing.viewport import Viewport
from bcgview.gui.traces.canvas import TraceCanvas
from bcgview.gui.traces.waves import LONGEST_PAGE_WITH_WAVES_S

_SNAP_PX, _LONGEST_SNAP_S = 6.0, 0.02


class WaveEditor(QObject):
    """Each verb raises UserError, with a hint, when it cannot be done."""

    refused = Signal(str)

    def __init__(
        self, document: Document, viewport: Viewport, display: Display, overlays: Overlays, preferences: Preferences
    ) -> None:
        super().__init__(document)
        self._document, self._viewport, self._display, self._overlays = document, viewport, display, overlays
        self._preferences, self._is_outdated = preferences, True
        self._refresher = Refresher(self, "Measuring the waves", self._prepare)
        self._refresher.ready.connect(overlays.show_waves)
        self._refresher.failed.connect(self.refused)
        for signal in (document.changed, document.recording_changed):
            signal.connect(self._outdate)
        for signal in (viewport.moved, display.changed, document.detecting_changed):
            signal.connect(self._catch_up)
        self._catch_up()

    def landing_s(self, time_s: float, px_per_s: float) -> float:
        """Where a dragged wave lands."""
        reach_s, signal = min(_SNAP_PX / px_per_s, _LONGEST_SNAP_S), wave_signal(self._measured()[1]).channel
        return snap_to_turn(signal, time_s, reach_s) if self._preferences.snap else time_s

    def correct(self, j_s: float, wave: int, at_s: float | None) -> None:
        """NaN says that the wave is not there; None leaves it to be found again."""
        (waves, channel), document = self._measured(), self._document
        if at_s is not None and not math.isnan(at_s):
            row, names = int(nearest_index(waves.beats.time_s, j_s)), waves.names
            placed = {other: waves.time_s[row, other] for other in range(5) if (row, other) in waves.corrected_by}
            inner = {H: I, L: K}.get(wave, J)
            for other, other_s in ({inner: waves.time_s[row, inner]} | placed | {J: j_s}).items():
                if other != wave and (at_s - other_s) * (wave - other) <= 0:
                    raise UserError(f"{names[wave]} comes {'after' if wave > other else 'before'} {names[other]}.")
            if abs(at_s - j_s) > choices.FARTHEST_S or not 0 <= at_s <= channel.end_s:
                raise UserError(f"That is too far from this beat's {names[J]}. Choose a place nearer to it.")
        document.commit(choices.correct_wave(document.labels, channel.name, j_s, wave, at_s, document.rater))

    def offer(self, canvas: TraceCanvas) -> None:
        """A menu for the beat nearest to the cursor: put a wave there, take one away, or have one found again."""
        (waves, _), time_s, px_per_s = self._measured(), canvas.time_cursor.time_s, canvas.px_per_s
        if not len(beat := self._document.labels.beats(J_TRACK).nearest(time_s, choices.FARTHEST_S)):
            raise UserError("There is no J-peak near the cursor. Point at a wave of a marked beat.")
        j_s, menu = float(beat.time_s[0]), QMenu(canvas)
        row = int(nearest_index(waves.beats.time_s, j_s))
        sections = (
            ("{} is here", self.landing_s(time_s, px_per_s), (H, I) if time_s < j_s else (K, L)),
            ("{} is not there", math.nan, [x for x in (H, I, K, L) if not math.isnan(waves.time_s[row, x])]),
            ("Propose {} anew", None, [x for x in (H, I, K, L) if (row, x) in waves.corrected_by]),
        )
        for text, at_s, offered in sections:
            for wave in offered:
                title = text.format(waves.names[wave]).replace("&", "&&")
                menu.addAction(title, partial(self._attempt, j_s, wave, at_s))
            menu.addSeparator()
        menu.aboutToHide.connect(menu.deleteLater)
        menu.popup(canvas.mapToGlobal(canvas.point_on_trace(canvas.time_cursor.view, time_s).toPoint()))

    def _attempt(self, j_s: float, wave: int, at_s: float | None) -> None:
        try:
            self.correct(j_s, wave, at_s)
        except UserError as error:
            self.refused.emit(str(error))

    def _measured(self) -> tuple[Waves, Channel]:
        waves = self._overlays.waves
        if not (self._are_drawn and waves and waves.channel and len(waves.beats)):
            raise UserError("Zoom in until the waves are drawn on the BCG. View ▸ Waves must be on.")
        return waves, waves.channel

    @property
    def _are_drawn(self) -> bool:
        return self._display.show_waves and self._viewport.width_s <= LONGEST_PAGE_WITH_WAVES_S

    def _outdate(self) -> None:
        self._is_outdated = True
        self._catch_up()

    def _catch_up(self) -> None:
        if self._is_outdated and (self._are_drawn or self._display.wave_lanes) and not self._document.is_detecting:
            self._is_outdated = False
            self._refresher.request()

    def _prepare(self) -> Work:
        return partial(self._document.night.vitals.find_waves, "")
