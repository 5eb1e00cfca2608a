"""The one way in which a file of ours takes another's place."""

import time
from contextlib import suppress
from pathlib import Path

_RETRY_AFTER_S = (0.05, 0.15, 0.3, 0.5, 1.0)


def replace_patiently(partial: Path, target: Path) -> None:
    """Renames `partial` over `target`. On Windows a virus scanner may hold either for a moment after it was closed."""
    for pause_s in _RETRY_AFTER_S:
        with suppress(PermissionError):
            partial.replace(target)
            return
        time.sleep(pause_s)
    partial.replace(target)
