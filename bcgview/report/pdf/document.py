"""The report's sections in their order, as one PDF file or as pictures of its pages."""

from __future__ import annotations

from datetime import datetime
from io import BytesIO
from pathlib import Path

import numpy as np
from matplotlib import rc_context
from matplotlib.backends.backend_pdf import PdfPages
from numpy.typing import NDArray

from bcgview import __version__
from bcgview.core.progress import Progress, no_progress, part_of
from bcgview.io.atomic import replacing
from bcgview.report.drawing import DRAWING
from bcgview.report.pdf.breathing import draw_breathing
from bcgview.report.pdf.clinical import draw_clinical, draw_marked_spans
from bcgview.report.pdf.details import Report
from bcgview.report.pdf.lettering import Lettering
from bcgview.report.pdf.measures import draw_agreement, draw_hours, draw_hrv
from bcgview.report.pdf.methods import draw_methods, draw_not_assessed
from bcgview.report.pdf.sheets import BOTTOM, LEFT, MUTED, RIGHT, SMALL_PT, TOP, Sheets
from bcgview.report.pdf.sleep import draw_sleep
from bcgview.report.pdf.summary_page import DISCLAIMER, draw_summary, stamp_of, title_of
from bcgview.report.pdf.trends import draw_trends


def write_report(path: Path, report: Report, progress: Progress = no_progress) -> list[str]:
    """The file is written whole or not at all, and a signed one as it was. Gives sentences for the user."""
    pdf, remarks = (report.signed_pdf, []) if report.signed_pdf else report_pdf(report, progress)
    with replacing(path) as file:
        file.write(pdf)
    return remarks


def report_pdf(report: Report, progress: Progress = no_progress) -> tuple[bytes, list[str]]:
    """Drawn anew, with the sentences of `write_report`."""
    file = BytesIO()
    metadata = {"Title": title_of(report.night), "Creator": f"BCGView {__version__}"}
    with DRAWING:
        sheets = _lay_out(report, part_of(progress, 0.0, 0.55))
        # Embedded TrueType is the crisper, but a borrowed font may be of another kind, and its letters are then drawn.
        with (
            rc_context({"pdf.fonttype": 3 if sheets.lettering.fallbacks else 42}),
            PdfPages(file, metadata=metadata) as pdf,
        ):
            for index, page in enumerate(sheets.pages):
                progress(0.55 + 0.45 * index / len(sheets.pages))
                pdf.savefig(page)
    return file.getvalue(), _remarks(sheets)


class Pictures:
    """The same pages, for a screen or a printer."""

    def __init__(self, report: Report, progress: Progress = no_progress) -> None:
        with DRAWING:
            sheets = _lay_out(report, progress)
        self._pages = sheets.pages
        self.remarks = _remarks(sheets)

    def __len__(self) -> int:
        return len(self._pages)

    def rgba(self, index: int, dpi: float) -> NDArray[np.uint8]:
        page, pixels = self._pages[index], BytesIO()
        with DRAWING:
            page.savefig(pixels, format="rgba", dpi=dpi)
        return np.frombuffer(pixels.getvalue(), np.uint8).reshape(-1, int(page.get_figwidth() * dpi), 4)


def _lay_out(report: Report, progress: Progress) -> Sheets:
    night = report.night
    night.vitals.find_breaths(part_of(progress, 0.0, 0.55))
    sheets = Sheets(Lettering(report.users_text()))
    draw_summary(sheets, report)
    draw_clinical(sheets, night, part_of(progress, 0.65, 0.9))
    for draw in (
        draw_marked_spans,
        draw_trends,
        draw_hours,
        draw_breathing,
        draw_sleep,
        draw_hrv,
        draw_agreement,
        draw_not_assessed,
    ):
        progress(0.9)
        draw(sheets, night)
    draw_methods(sheets, night, report.details)
    _draw_footers(sheets, report)
    return sheets


def _remarks(sheets: Sheets) -> list[str]:
    if not sheets.lettering.unprintable:
        return []
    letters = " ".join(sorted(sheets.lettering.unprintable)[:8])
    return [f"No font on this computer has {letters}, so the report gives their codes. Install one, and make it again."]


def _draw_footers(sheets: Sheets, report: Report) -> None:
    name = sheets.shortened(report.details.subject or report.details.file_name, 110, SMALL_PT)
    caution = "Simulated recording. " * report.night.recording.simulated + DISCLAIMER
    made = f"Signed {report.signature.when}" if report.signature else f"Made {datetime.now():%Y-%m-%d %H:%M}"
    stamp, colour = stamp_of(report)
    for number, page in enumerate(sheets.pages, 1):
        sheets.page = page
        sheets.line((LEFT, RIGHT), (BOTTOM + 3, BOTTOM + 3))
        sheets.text(LEFT, BOTTOM + 7, name, SMALL_PT, MUTED)
        sheets.text(RIGHT, BOTTOM + 7, f"{made}    Page {number} of {len(sheets.pages)}", SMALL_PT, MUTED, "right")
        sheets.text(LEFT, BOTTOM + 10.5, caution, SMALL_PT, MUTED)
        if number > 1:
            sheets.text(RIGHT, TOP - 4, stamp, SMALL_PT, colour, "right", bold=True)
