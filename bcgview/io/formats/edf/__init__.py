"""Reading and writing EDF, EDF+ and BDF."""

from bcgview.io.formats.edf.signals import decode, layout_names

__all__ = ["decode", "layout_names"]
