"""`bcgview benchmark`, with weights that never saw the recording's patient.

python packaging/models/detect_unseen.py FOLDER DATA/cases.csv

FOLDER is the output of rebuild_auto.py. A recording that auto.onnx did not train on is given to auto.onnx itself.
"""

from __future__ import annotations

import sys
from pathlib import Path

from bcgview.core.errors import UserError
from bcgview.plugin.models import onnx_session
from bcgview.study.benchmark import Plan, run_case
from bcgview.study.benchmark_tables import as_text
from bcgview.study.cases import read_cases
from bcgview.workflow.detecting import DetectionChoice


def unseen_model(folder: Path, recording: Path) -> Path:
    for model in [*folder.glob("auto.onnx"), *sorted(folder.glob("fold-*.onnx"))]:
        facts = onnx_session(model.read_bytes()).get_modelmeta().custom_metadata_map
        if recording.stem not in facts["bcgview.trained_on"].split():
            return model
    raise UserError(f"{folder} has no model that did not train on {recording.stem}. rebuild_auto.py makes them.")


def main() -> None:
    if len(sys.argv) != 3:
        sys.exit(__doc__)
    trials = []
    try:
        for case in read_cases(Path(sys.argv[2]))[0]:
            choice = DetectionChoice("auto", model=unseen_model(Path(sys.argv[1]), case.recording))
            trials += run_case(case, Plan([choice]))[0]
    except UserError as error:
        sys.exit(str(error))
    print(as_text(trials, with_figures=True))
    for trial in (trial for trial in trials if trial.problem):
        print(f"{trial.case.name}: {trial.problem}", file=sys.stderr)


if __name__ == "__main__":
    main()
