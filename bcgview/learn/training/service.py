"""What the worker process does when it is asked to train."""

from __future__ import annotations

import os
import tempfile
from collections.abc import Callable
from dataclasses import asdict
from pathlib import Path

from bcgview.core.errors import UserError
from bcgview.core.progress import Progress
from bcgview.learn.training.job import Job
from bcgview.paths import user_cache_dir
from bcgview.plugin.frozen import how_to_add
from bcgview.plugin.wire import Message


def answer(message: Message, progress: Progress, send: Callable[[Message], None]) -> Message:
    os.environ["KERAS_BACKEND"] = "tensorflow"
    os.environ["KERAS_HOME"] = str(user_cache_dir() / "keras")  # Or it would write ~/.keras, and obey what is there.
    os.environ.setdefault("TF_CPP_MIN_LOG_LEVEL", "2")
    try:
        from bcgview.learn.training.session import train

        job, draft = Job(**message.fields["job"]), Path(message.fields["draft"])
        tempfile.tempdir = str(draft.parent)  # The app clears it; a killed TensorFlow leaves its generated code behind.
        outcome = train(job, draft, progress, lambda epoch: send(Message("note", epoch._asdict())))
    except UserError as error:
        reason = str(error)
    except MemoryError:
        reason = "The training ran out of memory. Lower the batch size."
    except ImportError as error:
        reason = f"A training library did not load ({error}). {how_to_add('train')}"
    except Exception as error:
        cause = " ".join(f"{type(error).__name__}: {error}".split())[:300]
        reason = f"The training failed ({cause}). Export the training set again, or try other settings."
    else:
        return Message("trained", asdict(outcome))
    return Message("refused", {"reason": reason})
