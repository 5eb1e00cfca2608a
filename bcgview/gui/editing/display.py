"""How each channel is shown: raw or filtered, its gain, inverted, hidden."""

from __future__ import annotations

from collections.abc import Collection, Mapping
from dataclasses import dataclass
from typing import Any

from PySide6.QtCore import QObject, Signal

from bcgview.core.errors import UserError
from bcgview.core.progress import Progress, no_progress, part_of
from bcgview.core.recording import Channel, Recording, Role, Sense
from bcgview.core.tracks import TRACK_OF_ROLE
from bcgview.gui.common.tasks import Task
from bcgview.gui.plots.signal import DrawableSignal

Band = tuple[float, float]
ECG_BAND_HZ = (0.5, 40.0)
BCG_BANDS_HZ = ((1.0, 25.0), (0.5, 10.0), (2.0, 12.0), (5.0, 40.0))
_MOST_SHOWN_AT_FIRST = {Role.ECG: 2, Role.BCG: 4, Role.OTHER: 0}
_MOST_SENSES_AT_FIRST = {Sense.FLOW: 1, Sense.EFFORT: 2, Sense.SPO2: 1}
_GAIN_STEP = 2**0.5


@dataclass(eq=False)
class ChannelView:
    raw: DrawableSignal
    filtered: DrawableSignal | None = None
    band_hz: Band | None = None
    """Of `filtered`."""
    gain: float = 1.0
    inverted: bool = False
    hidden: bool = False

    @property
    def channel(self) -> Channel:
        return self.raw.channel

    @property
    def track(self) -> str | None:
        return TRACK_OF_ROLE.get(self.channel.role)

    @property
    def waves(self) -> Channel:
        """What marks snap to."""
        return (self.filtered or self.raw).channel


def prepare_signals(recording: Recording, progress: Progress = no_progress) -> list[DrawableSignal]:
    """The slow part of showing a recording; do it in the background."""
    count = len(recording.channels)
    for channel in recording.channels:
        _ = channel.gaps, channel.role is Role.OTHER or channel.mended.gaps
    return [
        DrawableSignal(channel, part_of(progress, index / count, (index + 1) / count))
        for index, channel in enumerate(recording.channels)
    ]


class Display(QObject):
    changed = Signal()
    failed = Signal(str)

    def __init__(self, signals: list[DrawableSignal], state: Mapping[str, Any], parent: QObject | None = None) -> None:
        super().__init__(parent)
        order = [Role.ECG, Role.BCG, *_MOST_SENSES_AT_FIRST, Role.OTHER]
        signals = sorted(signals, key=lambda each: order.index(each.channel.sense or each.channel.role))
        self.views = [ChannelView(signal) for signal in signals]
        self.show_filtered: bool = state.get("filtered", True)
        self.show_trends: bool = state.get("trends", True)
        self.show_waves: bool = state.get("waves", True)
        self.wave_lanes: list[str] = state.get("wave_lanes", [])
        self.on_paper: bool = state.get("paper", False)
        self.bcg_band_hz: Band = tuple(state.get("bcg_band_hz", BCG_BANDS_HZ[0]))
        self.lane_weights: dict[str, float] = dict(state.get("lane_weights", {}))
        """Of the lanes whose borders were dragged."""
        self._filtering: Task | None = None
        for role, most in _MOST_SHOWN_AT_FIRST.items():
            for view in [view for view in self.views if view.channel.role is role][most:]:
                view.hidden = True
        for sense, most in _MOST_SENSES_AT_FIRST.items():
            for view in [view for view in self.views if view.channel.sense is sense][:most]:
                view.hidden = False
        for view in self.views:
            if saved := state.get("channels", {}).get(view.channel.name):
                view.gain, view.inverted, view.hidden = saved
        self.views[0].hidden &= bool(self.visible)

    @property
    def visible(self) -> list[ChannelView]:
        return [view for view in self.views if not view.hidden]

    def state(self) -> dict[str, Any]:
        return {
            "filtered": self.show_filtered,
            "trends": self.show_trends,
            "waves": self.show_waves,
            "wave_lanes": self.wave_lanes,
            "paper": self.on_paper,
            "bcg_band_hz": list(self.bcg_band_hz),
            "lane_weights": self.lane_weights,
            "channels": {view.channel.name: [view.gain, view.inverted, view.hidden] for view in self.views},
        }

    def waves_of(self, track: str) -> list[Channel]:
        """The band-passed channels in view."""
        return [view.waves for view in self.visible if view.track == track and view.filtered]

    def first_of(self, track: str) -> ChannelView | None:
        """The top channel that carries a track, a visible one if there is any."""
        return next((view for view in self.visible + self.views if view.track == track), None)

    def shown_signal(self, view: ChannelView) -> DrawableSignal:
        return view.filtered if self.show_filtered and view.filtered else view.raw

    def wanted_band_hz(self, view: ChannelView) -> Band | None:
        band_hz = {Role.ECG: ECG_BAND_HZ, Role.BCG: self.bcg_band_hz}.get(view.channel.role)
        return band_hz if band_hz and view.channel.fs > 4 * band_hz[0] else None

    def follow_clock(self, recording: Recording) -> None:
        for view in self.views:
            for signal in filter(None, (view.raw, view.filtered)):
                signal.place_like(recording.channel(view.channel.name))
        self.changed.emit()

    def step_gain(self, view: ChannelView, steps: int) -> None:
        view.gain = min(max(view.gain * _GAIN_STEP**steps, 1 / 256), 256)
        self.changed.emit()

    def reset_gains(self) -> None:
        for view in self.views:
            view.gain = 1.0
        self.changed.emit()

    def set_lane_weights(self, weights: dict[str, float]) -> None:
        self.lane_weights = weights
        self.changed.emit()

    def toggle_inverted(self, view: ChannelView) -> None:
        view.inverted = not view.inverted
        self.changed.emit()

    def toggle_hidden(self, view: ChannelView) -> None:
        """The last channel in view stays."""
        view.hidden = not view.hidden and self.visible != [view]
        self.start_filtering()
        self.changed.emit()

    def toggle_filtered(self) -> None:
        self.show_filtered = not self.show_filtered
        self.changed.emit()

    def toggle_trends(self) -> None:
        self.show_trends = not self.show_trends
        self.changed.emit()

    def toggle_waves(self) -> None:
        self.show_waves = not self.show_waves
        self.changed.emit()

    def toggle_wave_lane(self, name: str) -> None:
        self.wave_lanes = sorted({*self.wave_lanes} ^ {name})
        self.changed.emit()

    def show_breathing(self, sources: Collection[str]) -> None:
        """Bring its wave into view, unless a belt that it comes from is."""
        if not (self.show_trends or any(view.channel.sense and view.channel.name in sources for view in self.visible)):
            self.toggle_trends()

    def toggle_paper(self) -> None:
        leads = [view for view in self.views if view.channel.role is Role.ECG]
        if not (leads or self.on_paper):
            raise UserError("ECG paper needs an ECG. File ▸ Channels and rate gives a channel that role.")
        self.on_paper = not self.on_paper
        if self.on_paper and all(view.hidden for view in leads):
            self.toggle_hidden(leads[0])
        self.changed.emit()

    def set_bcg_band(self, band_hz: Band) -> None:
        self.bcg_band_hz, self.show_filtered = band_hz, True
        self.start_filtering()
        self.changed.emit()

    @property
    def is_filtering(self) -> bool:
        return self._filtering is not None

    def start_filtering(self) -> None:
        """Filter the visible channels that need it, one by one in the background; each is shown raw until then."""
        stale = [view for view in self.visible if view.band_hz != self.wanted_band_hz(view)]
        if self._filtering or not stale:
            return
        view = stale[0]
        channel, band_hz = view.channel, self.wanted_band_hz(view)

        def work(progress: Progress) -> DrawableSignal | None:
            return DrawableSignal.filtered(channel, band_hz, progress) if band_hz else None

        def show(signal: DrawableSignal | None) -> None:
            if signal:
                signal.place_like(view.channel)
            view.filtered, view.band_hz, self._filtering = signal, band_hz, None
            self.start_filtering()
            self.changed.emit()

        self._filtering = Task(work, self, f"Filtering {channel.name}")
        self._filtering.succeeded.connect(show)
        self._filtering.failed.connect(self.failed)
        self._filtering.start()
