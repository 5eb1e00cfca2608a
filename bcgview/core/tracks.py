"""The one table of beat tracks. A project may hold others, from a later release: they are kept, and left alone."""

from __future__ import annotations

from dataclasses import dataclass

from bcgview.core.beats import J_TRACK, R_TRACK
from bcgview.core.recording import Role


@dataclass(frozen=True)
class Track:
    name: str
    role: Role
    """Of the channels that its beats lie on."""
    detector: str
    """The default one."""
    partner: str
    """The track that marks the same heartbeats on another signal."""
    colour: str
    """The name of a theme's colour."""
    symbol: str
    """As pyqtgraph names it."""
    heeds_unusable_spans: bool
    """Movement and an empty bed spoil its signal."""
    follows_clock: bool
    """It may come from another device, and moves when the clocks are aligned."""

    @property
    def signal(self) -> str:
        return self.role.name


TRACKS = {
    track.name: track
    for track in (
        Track(J_TRACK, Role.BCG, "auto", R_TRACK, "j_peak", "t", heeds_unusable_spans=True, follows_clock=False),
        Track(R_TRACK, Role.ECG, "ecg", J_TRACK, "r_peak", "o", heeds_unusable_spans=False, follows_clock=True),
    )
}
TRACK_OF_ROLE = {track.role: track.name for track in TRACKS.values()}
