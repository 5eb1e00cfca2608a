"""The window. The only package that imports Qt."""

import ctypes
import sys

_M_ARENA_MAX = -8

# glibc gives each thread a heap that keeps what was freed in it: 70 MB after a few edits of a night.
# One heap for all must be asked for before Qt starts its threads.
if sys.platform == "linux" and (_mallopt := getattr(ctypes.CDLL(None), "mallopt", None)):
    _mallopt(_M_ARENA_MAX, 1)
