"""How long work reports, and how it is stopped."""

from collections.abc import Callable

Progress = Callable[[float], None]
"""Takes the share done, 0 to 1. It may raise `Cancelled`, so long work calls it often and cleans up after it."""


def no_progress(share: float) -> None:
    """For callers that neither watch nor cancel."""


def part_of(progress: Progress, start: float, end: float) -> Progress:
    """Report a step as the part from `start` to `end` of a larger job."""
    return lambda share: progress(start + (end - start) * share)
