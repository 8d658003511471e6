"""The thesis's further tests: without costs, by look-ahead, and with baselines refitted on the second outlook."""

from collections.abc import Mapping

import jax
import numpy as np
import pandas as pd

from alm_jax.allocation import Calendar, mean_variance_calendars
from alm_jax.envs import CapitalAllocation
from alm_jax.protocol import Policy
from alm_jax.pytree import take
from experiments.compare.allocation.paths import Trace
from experiments.compare.sections import paired_table
from experiments.papers.rbc.measures import follow, monthly_measures
from experiments.papers.rbc.problem import second_outlook_to_fit_on
from experiments.papers.rbc.settings import CapitalSettings
from experiments.report.content import Section, Table
from experiments.report.names import Names

_SHOWN = ("objective", "mean_wealth", "variance", "cvar05", "car_above_0", "car_above_1", "car_in_band")
_WHERE = {"test": "on the test scenarios", "robustness": "in the second outlook"}


def further_tests(
    settings: CapitalSettings,
    insurers: Mapping[str, CapitalAllocation],
    policies: Mapping[str, Policy],
    calendars: Mapping[str, Mapping[int, Calendar]],
    choices: Mapping[str, float],
    names: Names,
) -> Section:
    """`calendars` has the mean-variance baselines by look-ahead, and `choices` the look-ahead that each was given."""

    def at_the_end(paths: Trace) -> pd.Series:
        final = monthly_measures({name: own[:, -1:] for name, own in paths.items()}, settings.env.band).iloc[-1]
        return final[[*_SHOWN, *(f"{column}_se" for column in _SHOWN)]]

    def table(key: str, env: CapitalAllocation, rows: Mapping[str, Policy], title: str, caption: str) -> Table:
        figures = {name: at_the_end(follow(env, policy)) for name, policy in rows.items()}
        return Table.from_rows(key, figures, title, caption, names.plus(labels))

    by_look_ahead = {f"{name}_{ahead}": own for name in calendars for ahead, own in calendars[name].items()}
    labels = {
        f"{name}_{ahead}": f"{names.row(name)}, {ahead} month(s) ahead"
        for name in calendars
        for ahead in calendars[name]
    }
    free = {stage: insurers[stage].replace(cost=0.0) for stage in _WHERE if stage in insurers}
    as_they_are = "No strategy is retrained or tuned again."
    not_to_choose = "It is on the test scenarios, and the look-aheads were chosen on others."
    tables = [
        *(
            table(f"{stage}_no_costs", env, policies, f"Without trading costs, {_WHERE[stage]}", as_they_are)
            for stage, env in free.items()
        ),
        table("look_aheads", insurers["test"], by_look_ahead, "Mean-variance by look-ahead", not_to_choose),
        table("look_aheads_no_costs", free["test"], by_look_ahead, "The same without trading costs", not_to_choose),
    ]
    if "robustness" in insurers:
        second, look_aheads = insurers["robustness"], {name: int(choices[name]) for name in calendars}
        agents = (settings.learned, f"{settings.learned}_second")
        learned = {name: follow(second, own) for name, own in policies.items() if name in agents}
        traces = learned | _refitted(settings, second, look_aheads)
        caption = (
            "The mean-variance mixes are estimated anew in this outlook, on other scenarios than those that they are "
            "tried on. The learned strategies have never seen it."
        )
        rows = {name: at_the_end(paths) for name, paths in traces.items()}
        wealth = {name: paths["assets"][:, -1].astype(float) for name, paths in traces.items()}
        tables += [
            Table.from_rows("robustness_refitted", rows, "The second outlook, with refitted baselines", caption, names),
            paired_table(
                "robustness_refitted_differences", wealth, settings.learned, "final wealth, against those", names
            ),
        ]
    return Section("Without costs, by look-ahead, and against refitted baselines", tables)


def _refitted(settings: CapitalSettings, second: CapitalAllocation, look_aheads: Mapping[str, int]) -> dict[str, Trace]:
    """A user's scenarios are all that there are, so each half of them is met with the mixes of the other half."""
    if settings.inputs.robustness_scenarios is None:
        folds = [(second_outlook_to_fit_on(settings), second)]
    else:
        middle = len(second.scenarios.liabilities) // 2
        halves = [
            second.replace(scenarios=take(second.scenarios, part)) for part in (slice(middle), slice(middle, None))
        ]
        folds = [(halves[1], halves[0]), (halves[0], halves[1])] if middle else []
    traces = []
    for fitted_on, tried_on in folds:
        calendars = mean_variance_calendars(fitted_on, tuple(set(look_aheads.values())))
        traces.append({name: follow(tried_on, calendars[name][ahead]) for name, ahead in look_aheads.items()})
    return jax.tree.map(lambda *parts: np.concatenate(parts), *traces) if traces else {}
