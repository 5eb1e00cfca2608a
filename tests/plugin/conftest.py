import textwrap

import numpy as np
import pytest

from bcgview.core.recording import Channel, Recording, Role
from bcgview.plugin.catalog import user_plugin_dir


@pytest.fixture
def add_file():
    def add(name, code):
        path = user_plugin_dir() / name
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text(textwrap.dedent(code), encoding="utf-8")
        return path

    return add


@pytest.fixture
def add_detector(add_file):
    """Drop a plugin whose function has the given body into the user's folder."""

    def add(name, body, declaration="", file=None):
        head = "import os, sys, time\nimport numpy as np\nfrom bcgview.plugin import *\n"
        function = f"def detect(request):\n{textwrap.indent(textwrap.dedent(body), '    ')}\n"
        return add_file(file or f"{name}.py", f"{head}@detector({name!r}, {declaration})\n{function}")

    return add


@pytest.fixture
def ramp():
    """Ten minutes in which each BCG sample is its own time."""
    time_s = np.arange(6000) / 10
    return Recording((Channel("ECG", Role.ECG, 10, -time_s), Channel("BCG", Role.BCG, 10, time_s)))
