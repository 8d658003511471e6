"""A saved strategy that can be asked from Python, in a user's own terms."""

import importlib
import os
from collections.abc import Mapping

import numpy as np
import pandas as pd

from agents.storage import load_policy
from alm_jax import InputError
from alm_jax.envs.ready.mixes import weights_of
from alm_jax.errors import warn
from experiments.catalogue import EXPERIMENTS
from experiments.compare.allocation.probe import Today, mixes_along
from experiments.compare.allocation.saved_policies import check_saved_policies, saved_record
from experiments.compare.allocation.settings import AllocationSettings
from experiments.compare.learners import within
from experiments.frame.config.python_settings import borrowing_hydra, compose_values
from experiments.frame.config.resolution import resolve
from experiments.frame.storage.provenance import training_in
from experiments.frame.storage.result import StudyResult
from experiments.frame.storage.saved import SavedRun


class Adviser:
    """A learned strategy of a finished allocation run. The run's input files are read again.

    Args:
        run: The run's folder, or its `StudyResult`.
        strategy: The row of a learned strategy, such as `ddpg`. It may be left out if the run has only one.
    """

    def __init__(self, run: str | os.PathLike[str] | StudyResult, strategy: str | None = None) -> None:
        folder = (run if isinstance(run, StudyResult) else StudyResult(run)).folder
        saved = SavedRun.finished(folder)
        with borrowing_hydra():
            settings, warning_texts = resolve(*compose_values(saved.experiment, {("policy",): str(folder)}))
        if not isinstance(settings, AllocationSettings):
            raise InputError(f"{folder} is a run of {saved.experiment}, which allocates no assets.")
        learned = sorted(path.stem for path in (folder / "policy").glob("*.npz"))
        if (strategy := strategy or (learned[0] if len(learned) == 1 else None)) not in learned:
            raise InputError(f"Name one of this run's learned strategies: {', '.join(learned)}.")
        for text in (*warning_texts, *training_in(saved).banners()):
            warn(text)

        self._today: Today = importlib.import_module(EXPERIMENTS[saved.experiment].study).today_of(settings)
        probe = self._today.probe
        check_saved_policies(settings, self._today.assets, probe.env.max_steps)
        policy = within(load_policy(folder / "policy" / f"{strategy}.npz"), probe.env.action_space)
        self._policy = probe.strategy(str(strategy), policy, saved_record(folder).get("choices", {}))

    def mix(
        self, assets: float, liabilities: float, year: float = 0, present_mix: Mapping[str, float] | None = None
    ) -> pd.Series:
        """The weights that the strategy would choose, by asset. The economy is taken to be on its average path.

        Args:
            assets: Their market value, in money.
            liabilities: Their value in the same money, on the run's own basis.
            year: The years since the run's valuation date. It must fall on one of the study's steps.
            present_mix: The weights held until then, by asset. By default, the run's present mix in year 0, and later
                what the strategy itself would have come to hold at this level of funding.
        """
        today = self._today
        if not (0 < assets < np.inf and 0 < liabilities < np.inf):
            raise InputError("The assets and the liabilities must be amounts above 0.")
        steps, step = today.probe.env.max_steps, year * today.steps_a_year
        if not (0 <= step <= steps - 1 + 1e-6 and abs(step - round(step)) < 1e-6):
            raise InputError(
                f"The year must be from 0 to {(steps - 1) / today.steps_a_year:.4g}, in steps of "
                f"1/{today.steps_a_year} of a year. It counts from the valuation date, and is not {year:g}."
            )
        if not today.span[0] <= (level := assets / liabilities) <= today.span[1]:
            warn(
                f"assets of {level:.3g} times the liabilities are outside {today.span[0]:.3g} to {today.span[1]:.3g}, "
                "and the strategy may have had little practice there."
            )
        held = None if present_mix is None else weights_of(dict(present_mix), today.assets).astype(np.float32)
        weights = mixes_along(today.probe, self._policy, np.array([level], np.float32), held)[0, round(step)]
        return pd.Series(np.asarray(weights, float), pd.Index(today.assets, name="asset"), name="weight")
