"""See docs/api.md."""

from bcgview.study.analyze import Options, analyze_file

__all__ = ["Options", "analyze_file"]
