"""Where the app's own files and the user's folders are."""

import os
from pathlib import Path
from typing import Literal

import platformdirs

_APP_NAME = "BCGView"


def bundled_dir(name: Literal["ui", "resources", "plugins", "docs"]) -> Path:
    """A folder that lies inside the package in a wheel or frozen app, and beside it in a checkout."""
    package = Path(__file__).resolve().parent
    return package / name if (package / name).is_dir() else package.parent / name


def resource_path(relative: str) -> Path:
    """A file shipped with the app, such as "models/auto.onnx"."""
    return bundled_dir("resources") / relative


def user_data_dir() -> Path:
    """Settings, plugins, and projects that cannot lie beside their recording. It may not exist yet."""
    home = os.environ.get("BCGVIEW_HOME")
    return Path(home) / "data" if home else platformdirs.user_data_path(_APP_NAME, appauthor=False)


def user_cache_dir() -> Path:
    """What can be made again, such as decoded signals. It may not exist yet."""
    home = os.environ.get("BCGVIEW_HOME")
    return Path(home) / "cache" if home else platformdirs.user_cache_path(_APP_NAME, appauthor=False)
