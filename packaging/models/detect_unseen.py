"""`bcgview detect`, with weights that never saw the recording's patient.

python score.py --command "python packaging/models/detect_unseen.py FOLDER"

FOLDER is the output of rebuild_auto.py. A recording that auto.onnx did not train on is given to auto.onnx itself.
"""

from __future__ import annotations

import subprocess
import sys
from pathlib import Path

from bcgview.core.errors import UserError
from bcgview.plugin.models import onnx_session


def unseen_model(folder: Path, recording: Path) -> Path:
    for model in [*folder.glob("auto.onnx"), *sorted(folder.glob("fold-*.onnx"))]:
        facts = onnx_session(model.read_bytes()).get_modelmeta().custom_metadata_map
        if recording.stem not in facts["bcgview.trained_on"].split():
            return model
    raise UserError(f"{folder} has no model that did not train on {recording.stem}. rebuild_auto.py makes them.")


def main() -> None:
    if len(sys.argv) < 3:
        sys.exit(__doc__)
    try:
        model = unseen_model(Path(sys.argv[1]), Path(sys.argv[2]))
    except UserError as error:
        sys.exit(str(error))
    sys.exit(subprocess.call([sys.executable, "-m", "bcgview", "detect", *sys.argv[2:], "--model", str(model)]))


if __name__ == "__main__":
    main()
