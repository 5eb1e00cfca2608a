"""The checks of what is found in the demo night, against what was simulated, and of what is made from it."""

from __future__ import annotations

import base64
from collections.abc import Callable
from pathlib import Path
from xml.etree import ElementTree

import numpy as np

from bcgview.analysis.night import Night
from bcgview.core.beats import R_TRACK, BeatType
from bcgview.core.findings import FindingKind
from bcgview.core.segments import SegmentKind
from bcgview.core.stretches import covered_s, inside, merge_stretches
from bcgview.gui.editing.document import Document
from bcgview.gui.shell.demo import demo_night
from bcgview.gui.shell.self_test.checks import require, require_whole_pdf


class NightChecks:
    def __init__(self, folder: Path, document: Callable[[], Document]) -> None:
        self._folder, self._document = folder, document

    @property
    def _night(self) -> Night:
        return self._document().night

    def find_rhythms(self) -> str:
        truth, night = demo_night(), self._night
        true_s = truth.r_beats.time_s[truth.r_beats.type == BeatType.PVC]
        r_peaks = night.labels.beats(R_TRACK)
        typed_s = r_peaks.time_s[r_peaks.type == BeatType.PVC]
        right = int(inside(np.add.outer(true_s, (-0.1, 0.1)), typed_s).sum())
        pvcs = f"{right} of {len(true_s)} simulated PVCs typed in the ECG"
        require(right > max(len(true_s), len(typed_s)) / 2, f"only {pvcs}, and {len(typed_s) - right} other beats")
        (af,) = (span for span in truth.segments if span.text == "af")
        found = merge_stretches([(each.start_s, each.end_s) for each in night.having(None, FindingKind.AF)])
        share = covered_s(found, af.start_s, af.end_s) / (af.end_s - af.start_s)
        require(share > 0.5, f"only {share:.0%} of the simulated AF was found")
        return f"{pvcs}, and {share:.0%} of the AF found"

    def find_sleep(self) -> str:
        truth, night = demo_night(), self._night
        stages = {span.text for span in truth.segments if span.kind is SegmentKind.STAGE}
        read = {stage for stage, stretches in night.sleep.stages.items() if len(stretches)}
        require(read == stages, f"the stages {sorted(stages)} were read as {sorted(read)}")
        pauses = night.breathing().pauses
        central = [span for span in truth.segments if span.kind is SegmentKind.APNOEA and span.text == "central"]
        found = sum(covered_s(pauses, span.start_s, span.end_s) > 0 for span in central)
        require(found, "none of the simulated central apnoeas was found")
        return f"{len(stages)} stages, and {found} of {len(central)} simulated central apnoeas"

    def make_figure(self) -> str:
        from bcgview.analysis.waves.average import average_beat
        from bcgview.report.figures.average import average_figure

        beat = average_beat(self._night.vitals)
        i_s, j_s, k_s = beat.wave_lags_s[1:4]
        require(i_s < j_s < k_s, "the average beat lacks its I, J or K wave")
        figure = average_figure(beat, inverted=False)
        svg, pdf, png = (figure.rendered(figure.usual_size, kind) for kind in ("svg", "pdf", "png"))
        for kind, content in (("svg", svg), ("pdf", pdf), ("png", png)):
            (self._folder / f"average beat.{kind}").write_bytes(content)
        require({"I", "J", "K"} <= set(ElementTree.fromstring(svg).itertext()), "the SVG does not name the waves")
        require_whole_pdf(pdf)
        require(png.startswith(b"\x89PNG"), "the picture is no PNG")
        return f"the waves of {beat.is_averaged.sum():,} beats, as SVG, PDF and PNG"

    def sign_report(self) -> str:
        from bcgview.report.pdf.details import Details
        from bcgview.report.signoff import State
        from bcgview.workflow.signing import report_of, signatures, signing, unfinished_signature

        document, details = self._document(), Details("Demo", "self-test", "Simulated.")
        draft = report_of(document.project, self._night, details)
        require(document.commit(signing(draft, unfinished_signature(document.project, draft))), "it was not saved")
        state = report_of(document.project, self._night, details).signoff.state
        require(state is State.SIGNED, "the report does not count as signed")
        require_whole_pdf(base64.b64decode(signatures(document.project)[0].pdf_base64))
        return "the project keeps the signed PDF"
