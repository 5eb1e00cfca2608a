"""See docs/api.md."""

from bcgview.workflow.labelling import Labelled, Options, read_project

__all__ = ["Labelled", "Options", "read_project"]
