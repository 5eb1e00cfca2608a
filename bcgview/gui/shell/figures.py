"""The figures that an open recording offers for a paper."""

from __future__ import annotations

from functools import cache, partial

from bcgview.analysis.waves.average import average_beat
from bcgview.core.recording import Role
from bcgview.gui.dialogs.figure_dialog import FigureDialog, Maker
from bcgview.gui.editing.display import Display
from bcgview.gui.editing.document import Document
from bcgview.gui.editing.viewport import Viewport
from bcgview.gui.shell.pages import Page, Pages
from bcgview.gui.traces.waves import LONGEST_PAGE_WITH_WAVES_S
from bcgview.report.agreement_plots import INTERVALS, RATES
from bcgview.report.figures.average import average_figure, heat_map_figure
from bcgview.report.figures.pairs import AGREEMENT_PLOTS, agreement_figure, poincare_figure
from bcgview.report.figures.strip import Trace, strip_figure

_FIRST_ON_PAGE: dict[int, str] = {Page.NIGHT: "Poincaré, every interval", Page.AVERAGE: "Average beat"}


def ask_figure(pages: Pages, document: Document, viewport: Viewport, display: Display, first: str) -> None:
    night = document.night
    traces = [
        Trace(display.shown_signal(view).channel, view.band_hz if display.show_filtered else None, view.inverted)
        for view in display.visible
    ]
    range_s = viewport.range_in_view or (viewport.start_s, viewport.end_s)
    names_waves = display.show_waves and viewport.width_s <= LONGEST_PAGE_WITH_WAVES_S
    makers: dict[str, Maker] = {
        "Strip in view": partial(strip_figure, night, traces, *range_s, names_waves),
        "Poincaré, normal intervals": partial(poincare_figure, night, True),
        "Poincaré, every interval": partial(poincare_figure, night, False),
    }
    if night.recording.with_role(Role.BCG):
        # The page's own is that of an earlier edit while the page is hidden.
        shown = pages.average.shown if pages.tabs.currentIndex() == Page.AVERAGE else None
        beat = cache(lambda: shown or average_beat(night.vitals))
        inverted = {view.channel.name for view in display.views if view.inverted}
        makers["Average beat"] = lambda: average_figure(beat(), beat().bcg.channel in inverted)
        makers["Heat map"] = lambda: heat_map_figure(beat(), beat().bcg.channel in inverted)
    if night.has_ecg and night.has_bcg:
        for name, measure in (("rates", RATES), ("intervals", INTERVALS)):
            makers |= {f"{plot}, {name}": partial(agreement_figure, night, plot, measure) for plot in AGREEMENT_PLOTS}
    first = first or _FIRST_ON_PAGE.get(pages.tabs.currentIndex(), "")
    FigureDialog(pages, night, makers, first, document.project.sources[0].path.stem).show_once()
