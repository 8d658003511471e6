"""How a set's scenarios depend on one another, and the standard error of a mean that follows from it."""

from enum import StrEnum
from typing import Any

from scipy.special import stdtrit

from alm_jax.errors import InputError
from alm_jax.risk.intervals import Sample, mean_and_error

FEWEST_SCRAMBLINGS = 8
"""More would give a steadier standard error, and a larger one, since each would have fewer points."""


class Sampling(StrEnum):
    """The way in which scenarios were drawn. Neighbours form groups, and each group is one independent draw."""

    INDEPENDENT = "independent"
    """Each scenario is a group."""
    ANTITHETIC = "antithetic"
    """Scenarios 2j and 2j + 1 are mirror images."""
    SOBOL = "sobol"
    """Each group is one scrambling of Sobol's points. All but the last have the same size, a power of two."""

    @classmethod
    def of(cls, scenarios: Any) -> "Sampling":
        """That of a set or of an economy's indices. These `scenarios` say it by `antithetic`, and by any `sobol`."""
        if getattr(scenarios, "sobol", False):
            return cls.SOBOL
        return cls.ANTITHETIC if scenarios.antithetic else cls.INDEPENDENT

    def group_size(self, scenarios: int) -> int:
        """In a set of so many `scenarios`. For Sobol's points it is the largest that leaves eight groups or more."""
        if self is not Sampling.SOBOL:
            return 2 if self is Sampling.ANTITHETIC else 1
        size = 2
        while 2 * size * (FEWEST_SCRAMBLINGS - 0.5) <= scenarios:  # The last of the eight is at least half full.
            size *= 2
        return size

    def groups(self, scenarios: int) -> int:
        """The number of independent draws in a set of so many `scenarios`."""
        return -(-scenarios // self.group_size(scenarios))

    def mean_and_error(self, values: Sample) -> tuple[Sample, Sample]:
        """The mean of `values` by [..., scenario], and its standard error. It works in a kernel too."""
        scenarios = values.shape[-1]
        if self is not Sampling.SOBOL or scenarios <= 2:
            return mean_and_error(values, antithetic=self is not Sampling.INDEPENDENT)
        size = self.group_size(scenarios)
        whole, rest = divmod(scenarios, size)
        mean = values.mean(axis=-1)
        gaps = (values - mean[..., None]) / scenarios
        of_whole_groups = gaps[..., : whole * size].reshape(*mean.shape, whole, size).sum(axis=-1)
        of_the_rest = gaps[..., whole * size :].sum(axis=-1)
        squares = (of_whole_groups**2).sum(axis=-1) + of_the_rest**2
        # The gaps are from the set's own mean, which takes this share off their squares: 1/8 with eight equal groups.
        lost = (whole * size**2 + rest**2) / scenarios**2
        return mean, (squares / (1 - lost)) ** 0.5

    def reach(self, scenarios: int) -> float:
        """How many standard errors a 95% interval reaches either way, with so many `scenarios`: Student's t."""
        return float(stdtrit(max(self.groups(scenarios) - 1, 1), 0.975))


def is_sobol(sampling: str) -> bool:
    """Whether a caller who draws scenarios asks for Sobol's points. The other choice is antithetic pairs."""
    if sampling not in (Sampling.SOBOL, Sampling.ANTITHETIC):
        raise InputError(f"sampling={sampling!r} is no way to draw scenarios. Choose sobol or antithetic.")
    return sampling == Sampling.SOBOL
