"""How two sets of values differ in mean and in spread."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from statistics import fmean, stdev

from scipy import stats

_CHANCE = 0.01


@dataclass(frozen=True)
class Comparison:
    """Pairs are before and after. What cannot be worked out is None."""

    n: tuple[int, int]
    mean: tuple[float, float]
    sigma: tuple[float | None, float | None]
    shift: float
    shift_in_sigmas: float | None
    """Over the pooled sigma and the benches' standard uncertainties together."""
    shift_p: float | None
    sigma_ratio: float | None
    sigma_ratio_p: float | None

    @property
    def size(self) -> float:
        """For ranking: a doubled spread that is no accident weighs as a shift of one sigma."""
        shift = self.shift_in_sigmas
        shift = (math.inf if self.shift else 0.0) if shift is None else abs(shift)
        if self.sigma_ratio and (self.sigma_ratio_p or 0) < _CHANCE:
            return max(shift, abs(math.log2(self.sigma_ratio)))
        return shift


def compare(
    before: Sequence[float], after: Sequence[float], uncertainty: float = 0.0
) -> Comparison:
    """`uncertainty` is that of a difference between the benches, expanded with k = 2."""
    n, m = len(before), len(after)
    old, new = (stdev(values) if len(values) > 1 else None for values in (before, after))
    shift = fmean(after) - fmean(before)
    pooled = ((n - 1) * (old or 0) ** 2 + (m - 1) * (new or 0) ** 2) / max(n + m - 2, 1)
    scale = math.sqrt(pooled + (uncertainty / 2) ** 2)
    shift_p = ratio = ratio_p = None
    if old and new:
        welch = stats.ttest_ind_from_stats(0, old, n, shift, new, m, equal_var=False)
        below = float(stats.f.cdf((new / old) ** 2, m - 1, n - 1))
        shift_p, ratio, ratio_p = float(welch.pvalue), new / old, 2 * min(below, 1 - below)
    means = fmean(before), fmean(after)
    in_sigmas = shift / scale if scale else None
    return Comparison((n, m), means, (old, new), shift, in_sigmas, shift_p, ratio, ratio_p)
