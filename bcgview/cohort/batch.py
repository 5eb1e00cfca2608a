"""See docs/api.md."""

from bcgview.study.batch import run_batch
from bcgview.workflow.labelling import Options

__all__ = ["Options", "run_batch"]
