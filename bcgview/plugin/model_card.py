"""A model file, ONNX or a sensor profile, holds a card. Its last bytes are a hash of the rest, which shows damage."""

from __future__ import annotations

import hashlib
import json
from contextlib import suppress
from dataclasses import asdict, dataclass, fields
from pathlib import Path

from bcgview.core.errors import UserError
from bcgview.paths import resource_path, user_data_dir

INTERVALS_KIND = "bilstm-intervals"
"""Of a model that marks changes of the interval. It finds no beats, so no plugin runs it."""
MODEL_SUFFIX = ".onnx"
PROFILE_SUFFIX = ".bcgprofile"
CARD_FORMAT = 1
CARD_KEY = "bcgview.card"
SEAL_KEY = "bcgview.sha256"
SEAL_BYTES = 64
_LARGEST_BYTES = 500 << 20
_CARD_START = b'{"bcgview_card":'


@dataclass(frozen=True)
class Card:
    """What a model is, and how far it can be trusted."""

    name: str
    kind: str
    """The name of the plugin that runs it."""
    preprocessing: str = ""
    scheme: str = ""
    """The labels that it learnt: j, soi or rhythm."""
    created: str = ""
    data: str = ""
    split: str = ""
    training: str = ""
    figures: str = ""
    limits: str = ""

    def to_json(self) -> str:
        return json.dumps({"bcgview_card": CARD_FORMAT, **asdict(self)})

    def text(self) -> str:
        parts = {"Data": self.data, "Split": self.split, "Training": self.training, "Figures": self.figures}
        lines = [f"{self.name}: a{'n' * self.kind.startswith('a')} {self.kind} model, made on {self.created}"]
        lines += [f"{title}\n{text}" for title, text in (parts | {"Limits": self.limits}).items() if text]
        return "\n\n".join(lines)


def user_model_dir() -> Path:
    """Each model file in it is listed as a detector. It may not exist yet."""
    return user_data_dir() / "models"


def user_model_paths() -> list[Path]:
    paths = user_model_dir().glob("[!.]*")
    return sorted(path for path in paths if path.suffix in (MODEL_SUFFIX, PROFILE_SUFFIX) and path.is_file())


def shipped_model_path(kind: str) -> Path:
    return resource_path(f"models/{kind}{MODEL_SUFFIX}")


def seal_of(content: bytes) -> bytes:
    return hashlib.sha256(content[:-SEAL_BYTES]).hexdigest().encode()


def read_model_file(path: Path) -> tuple[bytes, Card]:
    """The checked content and its card. Nothing in the file is run."""
    verb = "teach" if path.suffix == PROFILE_SUFFIX else "train"
    way_out = f"Choose a model file made by BCGView's {verb}ing."
    try:
        content = path.read_bytes() if path.is_file() and path.stat().st_size < _LARGEST_BYTES else b""
    except OSError as error:
        raise UserError(f"{path} cannot be read: {error.strerror}. Check your rights to it.") from error
    if not path.exists():
        raise UserError(f"The model file {path} does not exist. Check its path.")
    start = content.rfind(_CARD_START)
    if start < 0:
        raise UserError(f"{path.name} has no model card: it is another kind of file, or was cut short. {way_out}")
    damaged = UserError(f"{path.name} is damaged: it has changed since it was saved. Copy it again, or {verb} again.")
    if content[-SEAL_BYTES:] != seal_of(content):
        raise damaged
    try:
        stored, _ = json.JSONDecoder().raw_decode(content[start:].decode(errors="replace"))
    except ValueError:
        raise damaged from None
    if stored["bcgview_card"] != CARD_FORMAT:
        raise UserError(f"{path.name} was made by a newer BCGView. Update BCGView to use it.")
    return content, Card(**{field.name: str(stored.get(field.name, "")) for field in fields(Card)})


def check_if_sealed(path: Path) -> None:
    """For a plugin that also takes plain ONNX files, whose damage nothing would show."""
    with suppress(OSError):
        if path.is_file() and path.stat().st_size < _LARGEST_BYTES and _CARD_START in path.read_bytes():
            read_model_file(path)


def read_card(path: Path) -> Card:
    return read_model_file(path)[1]
