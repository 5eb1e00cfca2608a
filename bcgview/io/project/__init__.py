"""The project file: labels, their undo history and their audit trail, saved edit by edit."""

from bcgview.io.project.access import PROJECT_SUFFIX, DamagedError, SaveError
from bcgview.io.project.editing import Project, Replacement
from bcgview.io.project.reading import (
    copy_project,
    read_project_labels,
    read_project_report_fields,
    read_project_sources,
)

__all__ = [
    "PROJECT_SUFFIX",
    "DamagedError",
    "Project",
    "Replacement",
    "SaveError",
    "copy_project",
    "read_project_labels",
    "read_project_report_fields",
    "read_project_sources",
]
