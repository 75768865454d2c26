"""Hankel algebra: persistency of excitation, the one-step predictor and the DC gain from data."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import ArrayLike

from ddfc_fmi.control.arrays import Array, as_columns
from ddfc_fmi.errors import InputError

# Singular values of the row-scaled data below this share of the largest are rounding error.
_RANK_TOLERANCE = 1e-12


def hankel(signal: ArrayLike, depth: int) -> Array:
    """Stack `depth` consecutive samples in each column: (T, m) gives (m * depth, T - depth + 1)."""
    values = as_columns(signal)
    if not 1 <= depth <= len(values):
        raise InputError(
            f"a Hankel matrix of depth {depth} cannot be made of {len(values)} samples"
        )
    windows = sliding_window_view(values, depth, axis=0)
    return windows.transpose(2, 1, 0).reshape(depth * values.shape[1], len(windows))


def is_persistently_exciting(signal: ArrayLike, order: int) -> bool:
    """Tell whether the signal's Hankel matrix of depth `order` has full row rank."""
    values = as_columns(signal)
    if len(values) - order + 1 < order * values.shape[1]:
        return False
    matrix = hankel(values, order)
    # Looser than rounding error, so that a sine saved with ten digits still has order 2.
    return bool(np.linalg.matrix_rank(matrix / _row_scales(matrix), rtol=1e-8) == len(matrix))


def excitation_order(signal: ArrayLike, at_most: int = 200) -> int:
    """Return the highest order, up to `at_most`, of which the signal is persistently exciting."""
    low, high = 0, at_most
    while low < high:
        middle = (low + high + 1) // 2
        low, high = (
            (middle, high) if is_persistently_exciting(signal, middle) else (low, middle - 1)
        )
    return low


@dataclass(frozen=True)
class Predictor:
    """The paper's matrix M: y(t) from the last `history` inputs and outputs and the input now.

    Attributes:
        past_inputs: Shape (p, history, m), oldest sample first.
        past_outputs: Shape (p, history, p), oldest sample first.
        feedthrough: Shape (p, m).
        singular_values: Those of the data matrix, largest first.
        rank: How many of them were kept.
    """

    past_inputs: Array
    past_outputs: Array
    feedthrough: Array
    singular_values: Array
    rank: int

    @property
    def history(self) -> int:
        """The paper's T_ini."""
        return int(self.past_inputs.shape[1])

    def predict(self, past_inputs: Array, past_outputs: Array, inputs: Array) -> Array:
        """Predict the outputs (p,) from pasts of shape (history, m) and (history, p)."""
        predicted = np.tensordot(self.past_inputs, past_inputs) + self.feedthrough @ inputs
        return np.asarray(predicted + np.tensordot(self.past_outputs, past_outputs))

    def steady_gain(self) -> Array:
        """Return the (p, m) gain at which the predictor settles when fed its own outputs."""
        loop = np.eye(len(self.past_outputs)) - self.past_outputs.sum(axis=1)
        gain = np.linalg.solve(loop, self.past_inputs.sum(axis=1) + self.feedthrough)
        return np.asarray(gain, dtype=np.float64)

    def spectral_radius(self) -> float:
        """Return the largest pole magnitude of the free-running predictor; stable is under 1."""
        outputs = len(self.past_outputs)
        companion = np.eye(outputs * self.history, k=outputs)
        companion[-outputs:] = self.past_outputs.reshape(outputs, -1)
        return float(np.abs(np.linalg.eigvals(companion)).max())


def fit_predictor(
    records: Sequence[tuple[ArrayLike, ArrayLike]],
    history: int,
    *,
    rank: int | None = None,
    feedthrough: bool = True,
) -> Predictor:
    """Compute Yf pinv(Up, Yp, Uf) from records of (inputs (T, m), outputs (T, p)).

    Args:
        records: Their Hankel matrices are set side by side. Recorded disturbances are inputs.
        history: The paper's T_ini, at least the lag of the system.
        rank: Keep this many singular values of the unscaled matrix, as the paper does. By default
            the rows are scaled and only rounding error is dropped.
        feedthrough: False leaves Uf out, for a system known to be strictly causal.
    """
    u, y, m, p = _stack(records, history)
    data = np.vstack([u[:-m], y[:-p], u[-m:]] if feedthrough else [u[:-m], y[:-p]])
    matrix, singular_values, kept = _regress(y[-p:], data, rank)
    past_u, past_y, now = np.split(matrix, [history * m, history * (m + p)], axis=1)
    return Predictor(
        past_u.reshape(p, history, m),
        past_y.reshape(p, history, p),
        now if feedthrough else np.zeros((p, m)),
        singular_values,
        kept,
    )


def dc_gain(records: Sequence[tuple[ArrayLike, ArrayLike]], history: int) -> Array:
    """Return the (p, m) DC gain from data, by the paper's lemma.

    It combines the columns into a trajectory whose output stands still while the input is held at
    one. The lemma's closing identity stands for one copy per sample of the window.
    """
    u, y, m, p = _stack(records, history)
    matrix, _, _ = _regress(y[-p:], np.vstack([y[p:] - y[:-p], u]), None)
    return np.asarray(matrix[:, history * p :].reshape(p, history + 1, m).sum(axis=1))


def _stack(
    records: Sequence[tuple[ArrayLike, ArrayLike]], history: int
) -> tuple[Array, Array, int, int]:
    pairs = [(as_columns(u), as_columns(y)) for u, y in records]
    if history < 1 or not pairs or any(len(u) != len(y) for u, y in pairs):
        raise InputError("give a history of 1 or more, and records with an output for each input")
    m, p = pairs[0][0].shape[1], pairs[0][1].shape[1]
    pairs = [(u, y) for u, y in pairs if len(u) > history]
    columns, needed = sum(len(u) - history for u, _ in pairs), history * (m + p) + m
    if columns < needed:
        raise InputError(
            f"the record is too short: a history of {history} needs {needed + history} samples "
            "in a row; record for longer, or lower design.history"
        )
    inputs = np.hstack([hankel(u, history + 1) for u, _ in pairs])
    return inputs, np.hstack([hankel(y, history + 1) for _, y in pairs]), m, p


def _row_scales(matrix: Array) -> Array:
    norms = np.linalg.norm(matrix, axis=1, keepdims=True)
    return np.where(norms > 0, norms, 1.0)


def _regress(target: Array, data: Array, rank: int | None) -> tuple[Array, Array, int]:
    """Return target @ pinv(data), the singular values and how many were kept."""
    scales = _row_scales(data) if rank is None else np.ones((len(data), 1))
    left, values, right = np.linalg.svd(data / scales, full_matrices=False)
    kept = min(int(np.sum(values > _RANK_TOLERANCE * values[0])), rank or len(values))
    matrix = (target @ right[:kept].T / values[:kept]) @ left[:, :kept].T
    return matrix / scales.T, values, kept
