import os
import stat
import subprocess
import sys

import pytest

from bcgview.io.atomic import draft_folder, replacing
from bcgview.io.cache import cached
from bcgview.io.formats.base import Decoded

WRITER = """
import sys
from pathlib import Path
from bcgview.io.atomic import draft_folder, replacing
from bcgview.io.cache import cached

def wait(spools):
    print("writing", flush=True)
    sys.stdin.read()

folder = Path(sys.argv[1])
with replacing(folder / "a.csv"), draft_folder(folder):
    cached([], "theirs", wait)
"""


def write(path):
    with replacing(path) as file:
        file.write(b"x")


def test_drafts_are_swept_once_their_process_is_killed_and_not_before(tmp_path, user_home):
    def left_after_a_run():
        write(tmp_path / "b.csv")
        cached([], "ours", lambda spools: Decoded(()))
        return len(list(tmp_path.glob(".*"))), len(list(user_home.glob("cache/signals/*-*")))

    words = [sys.executable, "-c", WRITER, tmp_path]
    with subprocess.Popen(words, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as writer:
        assert writer.stdout.readline().strip() == b"writing"
        for path in (*tmp_path.glob(".*"), *user_home.glob("cache/signals/*")):
            os.utime(path, (0, 0))
        assert left_after_a_run() == (2, 2)
        writer.kill()
        writer.wait()
    for path in (*tmp_path.glob(".*"), *user_home.glob("cache/signals/*")):
        os.utime(path)
    assert left_after_a_run() == (0, 1)


def test_drafts_of_an_unknown_process_get_a_day_and_other_files_stay(tmp_path):
    drafts = [f".{'a' * 32}.partial", f".bcgview{'0' * 16}-01234567.partial", ".night.edf.bcgproj.12.part"]
    others = ["night.edf.part", ".notes.partial", f".running-bcgview{'0' * 16}-0123"]
    for name in drafts + others:
        (tmp_path / name).touch()
    write(tmp_path / "a.csv")
    for name in drafts + others:
        os.utime(tmp_path / name, (0, 0))
    write(tmp_path / "a.csv")
    assert {path.name for path in tmp_path.iterdir()} == {"a.csv", *others}


@pytest.mark.skipif(os.name == "nt", reason="Windows shows no such modes")
def test_a_draft_folder_is_no_more_private_than_any_other(tmp_path):
    (tmp_path / "plain").mkdir()
    with draft_folder(tmp_path) as draft:
        assert stat.S_IMODE(draft.stat().st_mode) == stat.S_IMODE((tmp_path / "plain").stat().st_mode)
