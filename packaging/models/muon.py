"""The Muon optimiser (Jordan et al. 2024) for convolutions, which learns in fewer steps than Adam."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import Any

import tensorflow as tf

from bcgview.learn.training.fitting import Schedule

_MOMENTUM = 0.92
_DECAY = 0.03
_WARM_UP_STEPS = 30


def _orthogonalised(matrix: Any) -> Any:
    """Newton-Schulz steps that bring every singular value near 1."""
    if matrix.shape[0] < matrix.shape[1]:
        return tf.transpose(_orthogonalised(tf.transpose(matrix)))  # The same result for less work.
    matrix /= tf.norm(matrix) + 1e-12
    for _ in range(5):
        gram = tf.matmul(matrix, matrix, transpose_a=True)
        matrix = 3.4445 * matrix + matrix @ (-4.775 * gram + 2.0315 * gram @ gram)
    return matrix


class Muon:
    """Orthogonalised momentum for kernels; for biases and thin kernels, momentum over the gradient's running size."""

    def __init__(self, weights: Sequence[Any]) -> None:
        self._weights = weights
        self._momenta = [tf.Variable(tf.zeros(weight.shape)) for weight in weights]
        self._squares = [tf.Variable(tf.fill(weight.shape, 1e-5)) for weight in weights]

    def apply(self, gradients: Sequence[Any], rate: Any) -> None:
        gradients, _ = tf.clip_by_global_norm(gradients, 0.5)
        for weight, gradient, momentum, square in zip(
            self._weights, gradients, self._momenta, self._squares, strict=True
        ):
            momentum.assign(_MOMENTUM * momentum + (1 - _MOMENTUM) * gradient)
            if len(weight.shape) > 1 and weight.shape[-1] > 8:
                matrix = tf.reshape(_MOMENTUM * momentum + (1 - _MOMENTUM) * gradient, (-1, weight.shape[-1]))
                step = tf.reshape(_orthogonalised(matrix), weight.shape) * 0.2 * max(matrix.shape) ** 0.5
                weight.assign_sub(rate * (step + _DECAY * weight))
            else:
                square.assign(0.99 * square + 0.01 * gradient**2)
                weight.assign_sub(0.5 * rate * momentum / (tf.sqrt(square) + 1e-8))


class MuonSchedule(Schedule):
    """In place of Adam at a steady rate, Muon at one that falls to zero."""

    def optimiser(self, weights: Sequence[Any]) -> Callable[[Sequence[Any], Any], None]:
        return Muon(weights).apply

    def rate(self, step: int, steps: int) -> float:
        return min((step + 1) / _WARM_UP_STEPS, 1) * (1 - step / steps) * self.learning_rate
