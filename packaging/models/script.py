"""What the three rebuild scripts share."""

from __future__ import annotations

import argparse
import logging
from pathlib import Path

import tensorflow as tf

log = logging.getLogger("rebuild")


def start(parser: argparse.ArgumentParser, *needed: str) -> argparse.Namespace:
    """Read the options, with --data and --seed. `needed` is what the data folder must hold."""
    parser.formatter_class = argparse.RawTextHelpFormatter
    parser.add_argument("--data", type=Path, required=True, help="the folder of real recordings")
    parser.add_argument("--seed", type=int, default=0)
    options = parser.parse_args()
    paths = [options.data / name for name in needed]
    if not all(path.is_file() or any(path.glob("*")) for path in paths):
        parser.error(f"{options.data} must hold {', '.join(needed)}.")
    logging.basicConfig(level=logging.WARNING, format="%(asctime)s %(message)s", force=True)
    log.setLevel(logging.INFO)
    tf.config.threading.set_intra_op_parallelism_threads(1)
    tf.config.threading.set_inter_op_parallelism_threads(1)
    return options


def log_epoch(epoch: int, loss: float, validation_loss: float) -> None:
    log.info("epoch %d: loss %.4f", epoch, loss)
