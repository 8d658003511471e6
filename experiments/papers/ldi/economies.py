"""The plan in other economies than the fitted one: with redrawn parameters, and with nothing to time."""

import itertools
from collections.abc import Iterator

import jax
import numpy as np

from alm_jax.economy import MacroModel, redrawn_economies
from alm_jax.envs.pension_plan import BOND_FUNDS, PensionPlan, PlanScenarios, without_timing
from alm_jax.envs.ready.pension_plan import Problem, ScenarioMaker, joined
from alm_jax.pytree import take
from experiments.frame.context import stream_key
from experiments.papers.ldi.problem import scenario_key
from experiments.papers.ldi.settings import PlanRunSettings

_FOR_THE_REGRESSION = 5000
_VALIDATION_ECONOMIES = 8


class Economies:
    """Each of the fitted economy's sets is given by its name: `training`, `validation` and `test`."""

    def __init__(
        self, settings: PlanRunSettings, problem: Problem, maker: ScenarioMaker, fitted: dict[str, PensionPlan]
    ) -> None:
        self._settings, self._model, self._maker, self._fitted = settings, problem.model, maker, fitted
        self._reference = int(np.isin(settings.env.assets, BOND_FUNDS).argmax())

    def tests(self) -> dict[str, PensionPlan]:
        """By the name of their tables. All three have the same random numbers."""
        second = self._maker.scenarios(
            scenario_key(self._settings, "test"), self._settings.test_scenarios, next(self._redrawn("test"))
        )
        return {
            "evaluation": self._fitted["test"],
            "robustness": self._maker.plan(second),
            "no_timing": self._untimed("test"),
        }

    def validations(self) -> list[PensionPlan]:
        """The same three kinds. Several economies share the second, and the test's is none of them."""
        redrawn = joined(self._across("validation", _VALIDATION_ECONOMIES, self._settings.validation.scenarios))
        redrawn = take(redrawn, slice(self._settings.validation.scenarios))
        return [self._fitted["validation"], self._maker.plan(redrawn), self._untimed("validation")]

    def training(self) -> PensionPlan:
        robust = self._settings.robust
        assert robust is not None
        sets = list(self._across("training", robust.economies, self._settings.training_scenarios))
        untimed = round(robust.share_without_timing * len(sets))
        sets[:untimed] = [without_timing(own, own, self._reference) for own in sets[:untimed]]
        return self._maker.plan(take(joined(sets), slice(self._settings.training_scenarios)))

    def _untimed(self, name: str) -> PensionPlan:
        scenarios, training = jax.device_get((self._fitted[name].scenarios, self._fitted["training"].scenarios))
        return self._maker.plan(without_timing(scenarios, take(training, slice(_FOR_THE_REGRESSION)), self._reference))

    def _redrawn(self, name: str) -> Iterator[MacroModel]:
        key = stream_key(self._settings.seed, f"{name} economies")
        return redrawn_economies(self._model, key, self._settings.history_quarters)

    def _across(self, name: str, economies: int, scenarios: int) -> Iterator[PlanScenarios]:
        for number, model in enumerate(itertools.islice(self._redrawn(name), economies)):
            key = scenario_key(self._settings, f"{name} economy {number}")
            yield self._maker.scenarios(key, -(-scenarios // economies), model)
