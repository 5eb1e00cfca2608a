"""The colour of a span."""

from bcgview.core.segments import SegmentKind
from bcgview.gui.common.theme import Theme


def span_colour(kind: SegmentKind, theme: Theme) -> str:
    return theme.colour(kind.traits.colour)
