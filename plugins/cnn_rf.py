"""`cnn-rf`, the published rhythm classifier: a network's features of 15 s of signal, judged by a random forest."""

from __future__ import annotations

import numpy as np

from bcgview.plugin import RHYTHM_CLASSES, RhythmRequest, RhythmResult, rhythm_classifier, rhythm_probabilities


@rhythm_classifier("cnn-rf", takes_model=True)
def cnn_rf(request: RhythmRequest) -> RhythmResult:
    """The published network and forest. On beds it calls much normal rhythm AF: train it on your verdicts first."""
    total, votes = np.zeros((request.epochs, len(RHYTHM_CLASSES))), np.zeros(request.epochs)
    for index, signal in enumerate(request.signals):

        def progress(share: float, done: int = index) -> None:
            request.progress((done + share) / len(request.signals))

        chances = rhythm_probabilities(signal.samples, signal.fs, request.model, progress)[: request.epochs]
        total[: len(chances)] += np.nan_to_num(chances)
        votes[: len(chances)] += np.isfinite(chances[:, 0])
    labels = np.where(votes > 0, np.array(RHYTHM_CLASSES)[total.argmax(axis=1)], "unreadable")
    return RhythmResult(labels.tolist(), np.where(votes > 0, total.max(axis=1) / votes.clip(1), 1.0).clip(0, 1))
