"""The figures that an open recording offers for a paper."""

from __future__ import annotations

from functools import partial

from bcgview.gui.dialogs.figure_dialog import FigureDialog, Maker
from bcgview.gui.editing.display import Display
from bcgview.gui.editing.document import Document
from bcgview.gui.editing.viewport import Viewport
from bcgview.gui.shell.pages import Pages
from bcgview.report.agreement_plots import INTERVALS, RATES
from bcgview.report.figures.pairs import AGREEMENT_PLOTS, agreement_figure, poincare_figure
from bcgview.report.figures.strip import Trace, strip_figure


def ask_figure(pages: Pages, document: Document, viewport: Viewport, display: Display, first: str) -> None:
    night = document.night
    traces = [
        Trace(display.shown_signal(view).channel, view.band_hz if display.show_filtered else None, view.inverted)
        for view in display.visible
    ]
    range_s = viewport.range_in_view or (viewport.start_s, viewport.end_s)
    makers: dict[str, Maker] = {
        "Strip in view": partial(strip_figure, night, traces, *range_s),
        "Poincaré, normal intervals": partial(poincare_figure, night, True),
        "Poincaré, every interval": partial(poincare_figure, night, False),
    }
    if night.has_ecg and night.has_bcg:
        for name, measure in (("rates", RATES), ("intervals", INTERVALS)):
            makers |= {f"{plot}, {name}": partial(agreement_figure, night, plot, measure) for plot in AGREEMENT_PLOTS}
    FigureDialog(pages, night, makers, first).show_once()
