"""See docs/api.md."""

from bcgview.study.waves import wave_table

__all__ = ["wave_table"]
