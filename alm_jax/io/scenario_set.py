"""A set of scenarios as it was read, and its series as growth factors or levels at the step that a model takes."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from alm_jax.errors import SHOWN, refuse
from alm_jax.io.source import Source
from alm_jax.names import simplify

KINDS = ["returns", "growth", "cumulative", "log_returns"]
STEPS_A_YEAR = {"day": 252, "week": 52, "month": 12, "quarter": 4, "year": 1}
_HIGHEST_VOLATILITY = 0.45


@dataclass(frozen=True)
class ScenarioSet:
    """Series by [scenario, step, series]. `values` are as in the file, where some may be rates and not assets."""

    names: tuple[str, ...]
    values: np.ndarray
    has_start: bool
    """Whether the first of the steps is today."""
    source: Source
    kind: str | None = None
    step: str | None = None
    """The file's: `day`, `week`, `month`, `quarter` or `year`. None if it does not say."""
    taken_by: str | None = None
    """The step of what `levels` and `growth_of` give, once `by` has set it."""

    def by(self, step: str) -> "ScenarioSet":
        """The same set for a model with this step. Finer steps are compounded, and coarser ones are refused."""
        if self.step is None:
            self.source.note(f"no step is stated, so each is taken as a {step} ({self.source.setting('step')})")
        elif STEPS_A_YEAR[self.step] % STEPS_A_YEAR[step]:
            raise self.source.error(
                f"each step is a {self.step}, and the model needs one for each {step}. Give scenarios by {step}, or "
                f"set {self.source.setting('step')}={step} if that is what they are."
            )
        elif self.step != step:
            self.source.note(f"steps of a {self.step} compounded to a {step}")
        return replace(self, taken_by=step)

    @property
    def steps(self) -> int:
        """After today."""
        return (self.values.shape[1] - self.has_start) // self._every

    @property
    def _every(self) -> int:
        return STEPS_A_YEAR[self.step] // STEPS_A_YEAR[self.taken_by] if self.step and self.taken_by else 1

    @property
    def growth(self) -> np.ndarray:
        """Growth factors per step, of every series."""
        return self.growth_of(self.names)

    def position(self, name: str) -> int | None:
        return next((i for i, own in enumerate(self.names) if simplify(own) == simplify(name)), None)

    def unused(self, used: Sequence[str]) -> list[str]:
        """The other series, which are noted as left out."""
        positions = {self.position(name) for name in used}
        if others := [name for position, name in enumerate(self.names) if position not in positions]:
            self.source.note(f"series not used: {', '.join(others)}")
        return others

    def levels(self, names: Sequence[str]) -> np.ndarray:
        """These series as they stand at the end of each step. A missing series or value is refused by name."""
        return self._as_read(names)[:, 0 if self.has_start else self._every - 1 :: self._every]

    def _as_read(self, names: Sequence[str]) -> np.ndarray:
        if missing := [name for name in names if self.position(name) is None]:
            raise self.source.error(f"there is no series {', '.join(missing)}. It has {', '.join(self.names)}.")
        values = self.values[:, :, np.array([self.position(name) for name in names])]
        gaps = np.argwhere(np.isnan(values[:, int(self.has_start) :]))
        shown = [
            f"{names[k]} has no value in scenario number {i + 1}, step {t + 1}. Fill it in." for i, t, k in gaps[:SHOWN]
        ]
        refuse(str(self.source.path), shown, len(gaps))
        return values

    def growth_of(self, names: Sequence[str]) -> np.ndarray:
        values = self._as_read(names)
        kind = self.kind or self._detect(values)
        steps = values[:, int(self.has_start) :]
        if kind not in KINDS:
            raise self.source.ask(f"{kind!r} is no kind of value.", "kind", KINDS)
        with np.errstate(all="ignore"):
            if kind == "cumulative":
                opening = values[:, :1] if self.has_start else np.ones_like(steps[:, :1])
                growth = steps / np.concatenate([opening, steps[:, :-1]], axis=1)
            else:
                growth = {"returns": 1 + steps, "growth": steps, "log_returns": np.exp(steps)}[kind]
        if (bad := np.argwhere(~(growth > 0) | np.isinf(growth))).size:
            i, t, k = bad[0]
            raise self.source.error(
                f"{names[k]} is {steps[i, t, k]:g} in scenario number {i + 1}, step {t + 1}. Read as {kind}, that "
                "loses everything or more. Correct it, or set read.scenarios.kind or unit."
            )
        if self._every > 1:
            whole = growth[:, : self.steps * self._every]
            growth = whole.reshape(len(growth), self.steps, self._every, len(names)).prod(axis=2)
        self._warn_of_doubts(names, growth, kind)
        self.source.note(f"values are {kind} (read.scenarios.kind)")
        self.source.understood(
            f"{len(growth):,} scenarios of {growth.shape[1]} steps, for {', '.join(dict.fromkeys(names))}"
        )
        return growth

    def _detect(self, values: np.ndarray) -> str:
        steps = values[:, int(self.has_start) :]
        if self.has_start and (values[:, 0] > 0).all() and (values[:, 0] == values[0, 0]).all() and steps.min() > 0:
            return "growth" if (values[:, 0] == 1).all() and _each_step_stands_alone(np.log(steps)) else "cumulative"
        if np.quantile(np.abs(steps), 0.9) < 0.45:
            return "returns"
        first, last = (np.median(np.abs(steps[:, t] - 1)) for t in (0, -1))
        if steps.min() >= 0 and max(first, last) < 0.3 and last <= 2.5 * first:
            return "growth"
        raise self.source.ask(
            "its values could be of several kinds, or in percent (read.scenarios.unit).", "kind", KINDS
        )

    def _warn_of_doubts(self, names: Sequence[str], growth: np.ndarray, kind: str) -> None:
        step = self.taken_by or self.step
        if step is None or not growth.size:
            return
        logs, per_year = np.log(growth), STEPS_A_YEAR[step]
        volatility, mean = logs.std(axis=(0, 1)) * per_year**0.5, logs.mean(axis=(0, 1)) * per_year
        noise = 3 * volatility * (per_year / logs[..., 0].size) ** 0.5
        if (wild := np.flatnonzero((volatility > _HIGHEST_VOLATILITY) | (np.abs(mean) - noise > 0.35))).size:
            self.source.warn(
                f"read as {kind} by {step}, {names[wild[0]]} has a mean log return of {mean[wild[0]]:.0%} a year and a "
                f"volatility of {volatility[wild[0]]:.0%}. Check read.scenarios.step, kind and unit."
            )


def _each_step_stands_alone(logs: np.ndarray) -> bool:
    """Whether values after an opening 1 are each step's own growth. A cumulative index stays near its last value."""
    size = np.sqrt(np.mean(logs**2))
    # For independent steps the change from one to the next is √2 times their size.
    jumps_about = logs.shape[1] > 1 and logs.size >= 20 and np.sqrt(np.mean(np.diff(logs, axis=1) ** 2)) > 1.15 * size
    never_leaves_one = logs.shape[1] >= 12 and np.sqrt(np.mean(logs[:, -1] ** 2)) < 1.5 * np.sqrt(
        np.mean(logs[:, 0] ** 2)
    )
    return bool(jumps_about or never_leaves_one or (logs.shape[1] >= 60 and np.abs(logs).max() < 0.015))
