"""The API for readers of file layouts: all that one may import from BCGView. See docs/api.md."""

from bcgview.core.errors import UserError
from bcgview.io.layouts.api import BeatList, Contents, Trace, reader
from bcgview.io.layouts.file import File, moment, number
from bcgview.io.layouts.table import Table

__all__ = ["BeatList", "Contents", "File", "Table", "Trace", "UserError", "moment", "number", "reader"]
