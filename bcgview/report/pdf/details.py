"""What a report says that no signal can tell."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Details:
    """Each is printed as it is."""

    subject: str = ""
    reviewer: str = ""
    notes: str = ""
    file_name: str = ""
    sha256: str = ""
