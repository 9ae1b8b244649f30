"""The exact solution of a linear circuit, as a sum of exponentials."""

import cmath
import math
from collections.abc import Callable, Sequence
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

Matrix = NDArray[np.float64]
Terms = Sequence[Any]  # floats, or complex numbers where the circuit rings

_INSTANT = 2e-11  # faster modes are over at once
_NEGLIGIBLE = 1e-11
_MOST_RINGING_POINTS = 1024
_STRETCH = 256  # points at a time: more would wake the BLAS threads, which costs far more


class Modes:
    """Solves `storage @ dx/dt = drive - conductance @ x`. Index -1 stands for ground.

    It works with time constants rather than rates, which keeps the slow modes accurate beside
    ones that are twelve decades faster.
    """

    def __init__(self, conductance: Matrix, storage: Matrix) -> None:
        size = len(conductance)
        self._resistance = np.linalg.inv(conductance)
        stateful = np.flatnonzero(np.diag(storage))
        passive = np.flatnonzero(np.diag(storage) == 0)
        root = np.linalg.cholesky(storage[np.ix_(stateful, stateful)])
        lags = root.T @ self._resistance[np.ix_(stateful, stateful)] @ root
        taus: NDArray[Any]
        vectors: NDArray[Any]
        if np.array_equal(conductance, conductance.T):
            taus, vectors = np.linalg.eigh(lags)
        else:
            taus, vectors = np.linalg.eig(lags)
        weights = np.linalg.inv(vectors) @ root.T
        shapes = np.zeros((size + 1, len(taus)), dtype=vectors.dtype)
        shapes[stateful] = np.linalg.solve(root.T, vectors)
        shapes[passive] = -np.linalg.solve(
            conductance[np.ix_(passive, passive)],
            conductance[np.ix_(passive, stateful)] @ shapes[stateful],
        )
        # One of each conjugate pair, counted twice, gives the same real part.
        kept = (np.abs(taus) > _INSTANT) & (taus.imag >= 0)
        shapes = shapes[:, kept] * np.where(taus[kept].imag > 0, 2, 1)
        rates = -1 / taus[kept]
        rates = rates - 2 * np.maximum(rates.real, 0)
        self.rings = bool(np.any(rates.imag))
        if not self.rings:
            rates, shapes, weights = rates.real, shapes.real, weights.real
        self.exp: Callable[[Any], Any] = cmath.exp if self.rings else math.exp
        self.stateful: list[int] = stateful.tolist()
        self.rates: Terms = rates.tolist()
        self.weights: list[Terms] = weights[kept].tolist()
        self.shapes: list[Terms] = shapes.tolist()
        self._stretches: dict[int, NDArray[Any]] = {}

    def final_state(self, drive: Sequence[float]) -> list[float]:
        return [*(self._resistance @ np.array(drive)).tolist(), 0.0]

    @cached_property
    def _grid(self) -> list[float]:
        """Times so close that a sum of these modes does not cross and return between them."""
        rates = np.array(self.rates)
        first = 0.1 / np.abs(rates).max()
        last = 40 / max(np.abs(rates.real).min(), 1e-4)
        times = [np.zeros(1), np.geomspace(first, last, 2 + int(3 * math.log(last / first)))]
        for rate in rates[rates.imag != 0]:
            step = 0.5 / abs(rate.imag)
            end = min(12 / max(-rate.real, 1e-4), step * _MOST_RINGING_POINTS)
            times.append(np.arange(step, end, step))
        return sorted(set(np.concatenate(times).tolist()))

    def _decays(self, first: int) -> NDArray[Any]:
        """Each mode over one stretch of the grid."""
        if first not in self._stretches:
            times = self._grid[first : first + _STRETCH]
            self._stretches[first] = np.exp(np.outer(self.rates, times))
        return self._stretches[first]

    def first_exit(
        self, terms: Terms, low: float, high: float, before: float
    ) -> tuple[float, bool] | None:
        """When the sum of `terms`, now inside, leaves `low`..`high`, and whether upwards."""
        top = bottom = 0.0
        alive = []
        for term, rate in zip(terms, self.rates, strict=True):
            size = abs(term)
            if size > _NEGLIGIBLE:
                alive.append((term, rate))
                if (turn := abs(rate) * before) < 1:  # it has no time to move further
                    top += term.real + size * turn
                    bottom += term.real - size * turn
                    continue
                if rate.imag or term.real > 0:
                    top += size
                if rate.imag or term.real < 0:
                    bottom -= size
        if not alive or (top <= high and bottom >= low):
            return None
        if len(alive) == 1 and not alive[0][1].imag:
            term, rate = alive[0][0].real, alive[0][1].real
            level = high if term < 0 else low
            if level / term <= 0:
                return None
            time = max(0.0, math.log(level / term) / rate)
            return (time, term < 0) if time < before else None
        grid, array = self._grid, np.array(terms)
        for first in range(0, len(grid), _STRETCH):
            if grid[max(first - 1, 0)] >= before:
                break
            values = array.dot(self._decays(first)).real
            outside = (values > high) | (values < low)
            if outside[index := int(outside.argmax())]:
                early, late = grid[max(first + index - 1, 0)], grid[first + index]
                if early >= before:
                    break
                rising = bool(values[index] > high)
                time = self._refine(alive, high if rising else low, rising, early, late)
                return (time, rising) if time < before else None
        return None

    def _refine(
        self, alive: list[tuple[Any, Any]], level: float, rising: bool, early: float, late: float
    ) -> float:
        """Newton's method, kept inside the bracket."""
        time = (early + late) / 2
        for _ in range(80):
            error, slope = -level, 0.0
            for term, rate in alive:
                part = term * self.exp(rate * time)
                error += part.real
                slope += (part * rate).real
            if (error > 0) == rising:
                late = time
            else:
                early = time
            step = -error / slope if slope else math.inf
            if abs(step) < 1e-16 + 1e-12 * time:
                return time + step
            time = time + step if early < time + step < late else (early + late) / 2
            if late - early < 1e-16 + 1e-12 * time:
                break
        return late
