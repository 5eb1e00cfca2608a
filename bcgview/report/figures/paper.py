"""A figure, and how it becomes a file of an exact size."""

from __future__ import annotations

import warnings
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from io import BytesIO
from typing import Any

from matplotlib import rc_context
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from bcgview import __version__
from bcgview.core.errors import UserError
from bcgview.report.drawing import DRAWING
from bcgview.report.pdf.lettering import Lettering

FORMATS = ("svg", "pdf", "png")
PRINT_DPI = 600
MM_PER_INCH = 25.4
_SIMULATED = "Simulated"


@dataclass(frozen=True)
class Size:
    width_mm: float
    height_mm: float
    text_pt: float = 8.0


@dataclass(frozen=True, eq=False)
class PaperFigure:
    draw: Callable[[Figure], None]
    usual_size: Size
    header: Sequence[str]
    rows: Callable[[], Iterable[Iterable[object]]]
    """All the numbers, also of points that are drawn as one."""
    method: str
    """What it shows, in whole sentences."""
    users_text: str = ""
    """The names and units in it, for which fonts must be found."""
    is_simulated: bool = False

    def rendered(self, size: Size, file_format: str, dpi: float = PRINT_DPI) -> bytes:
        with DRAWING, warnings.catch_warnings():
            fallbacks = Lettering(self.users_text).fallbacks
            warnings.filterwarnings("ignore", "Glyph .* missing")
            warnings.filterwarnings("error", "constrained_layout not applied")
            with rc_context(_style(size.text_pt, fallbacks)):
                figure = Figure((size.width_mm / MM_PER_INCH, size.height_mm / MM_PER_INCH), layout="constrained")
                self.draw(figure)
                if self.is_simulated:
                    figure.suptitle(_SIMULATED, x=0.99, ha="right", fontsize="small", color="0.35")
                maker = {"Software" if file_format == "png" else "Creator": f"BCGView {__version__}"}
                try:
                    figure.savefig(file := BytesIO(), format=file_format, dpi=dpi, metadata=maker)
                except UserWarning:
                    raise UserError("The text leaves no room for the plot. Make the figure larger.") from None
        return file.getvalue()


def label_with_unit(name: str, unit: str) -> str:
    return f"{name} ({unit or 'a.u.'})"


def name_point(axes: Axes, name: str, x: float, y: float, is_above: bool) -> None:
    offset_pt, side = ((0, 2.5), "bottom") if is_above else ((0, -2.5), "top")
    axes.annotate(name, (x, y), offset_pt, textcoords="offset points", ha="center", va=side)


def _style(text_pt: float, fallbacks: Sequence[str]) -> dict[Any, Any]:
    return {
        "font.size": text_pt,
        # Journals ask for Arial; DejaVu comes with Matplotlib, and has more letters.
        "font.sans-serif": ["Arial", "Liberation Sans", "DejaVu Sans"],
        "font.family": ["sans-serif", "DejaVu Sans", *fallbacks],
        "svg.fonttype": "none",
        "pdf.fonttype": 3 if fallbacks else 42,
        "text.parse_math": False,
        "axes.spines.top": False,
        "axes.spines.right": False,
        "axes.linewidth": 0.6,
        "axes.titlesize": "medium",
        "axes.formatter.useoffset": False,
        "xtick.major.width": 0.6,
        "ytick.major.width": 0.6,
        "lines.linewidth": 0.8,
        "legend.handlelength": 1.4,
        "legend.handletextpad": 0.4,
        "legend.columnspacing": 1.0,
        "legend.borderpad": 0.1,
        "legend.fontsize": 0.9 * text_pt,
    }
