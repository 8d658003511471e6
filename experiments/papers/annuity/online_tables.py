"""Tables 12 to 15 of Chong, Cui and Li, from the rolling evaluation."""

from collections.abc import Mapping

import numpy as np
from scipy import stats

from alm_jax.risk import mean_estimate, resample_statistics, summarise
from experiments.papers.annuity.names import NAMES, PAPER
from experiments.papers.annuity.online import ONLINE, Rolling
from experiments.report.content import Table, estimate_columns
from experiments.report.names import Column

RIVALS = ["delta_correct", "delta_incorrect"]
LEVELS = [0.20, 0.15, 0.10, 0.05, 0.01]
_COLUMNS = ["mean", "median", "sd", "var90", "var95", "tvar90", "tvar95"]
_WAITS = {
    "var90": Column("Shortest of the longest 10%"),
    "var95": Column("Shortest of the longest 5%"),
    "tvar90": Column("Mean of the longest 10%"),
    "tvar95": Column("Mean of the longest 5%"),
    "count": Column("Futures", digits=None),
}


def welch_p_values(agent: Rolling, rival: Rolling, scenarios: int) -> np.ndarray:
    """By trajectory and update, the one-sided p-value that the agent's mean P&L is the higher."""
    with np.errstate(divide="ignore", invalid="ignore"):
        return stats.ttest_ind_from_stats(
            agent.mean, agent.sd, scenarios, rival.mean, rival.sd, scenarios, equal_var=False, alternative="greater"
        ).pvalue


def _over_futures(sample: np.ndarray) -> dict[str, float]:
    """The statistics of one figure from each trajectory, with their standard errors."""
    if not sample.size:
        return dict.fromkeys(_COLUMNS, np.nan)
    summary, draws = summarise(sample), resample_statistics({"sample": sample}, seed=0, resamples=200)["sample"]
    errors = {name: float(draws[name].std()) if sample.size > 2 else np.nan for name in _COLUMNS}
    return estimate_columns({name: (summary[name], errors[name]) for name in _COLUMNS})


def waits(ahead: Mapping[str, np.ndarray], years_per_update: float) -> dict[str, np.ndarray]:
    """Years until the agent is first ahead of each rival, where it is at some time ahead of the correct Delta."""
    counted = {rival: is_ahead[ahead["delta_correct"].any(axis=1)] for rival, is_ahead in ahead.items()}
    return {rival: (own[own.any(axis=1)].argmax(axis=1) + 1) * years_per_update for rival, own in counted.items()}


def leads(rolling: Mapping[str, Rolling], level: float | None = None) -> dict[str, np.ndarray]:
    """By rival, trajectory and update, if the agent's mean is the higher, at any given `level` of significance."""
    agent = rolling[ONLINE]
    if level is None:
        return {rival: agent.mean > rolling[rival].mean for rival in RIVALS}
    return {rival: welch_p_values(agent, rolling[rival], agent.final.shape[1]) < level for rival in RIVALS}


def snapshot_updates(updates: int) -> list[int]:
    return sorted({round(updates * part / 5) for part in range(6)})


def first_times(ahead: Mapping[str, np.ndarray], years_per_update: float) -> dict[str, dict[str, float]]:
    """The statistics of the `waits`."""
    rows = {}
    for rival, years in waits(ahead, years_per_update).items():
        # A long wait is the bad tail, so the measures of a loss apply to its negative.
        rows[rival] = {name: abs(figure) for name, figure in _over_futures(-years).items()} | {"count": years.size}
    return rows


def _shares_ahead(agent: Rolling, rival: Rolling) -> dict[str, float]:
    p_values = welch_p_values(agent, rival, agent.final.shape[1])
    ahead = {"any_lead": agent.mean > rival.mean} | {f"alpha_{level:.2f}": p_values < level for level in LEVELS}
    return estimate_columns({name: mean_estimate(lead.any(axis=1)) for name, lead in ahead.items()})


def online_tables(
    rolling: Mapping[str, Rolling], start: Mapping[str, Mapping[str, float]], years_per_update: float
) -> list[Table]:
    """`start` holds each strategy's statistics of a fresh contract on day 0, with their errors."""
    agent = rolling[ONLINE]
    shares = {rival: _shares_ahead(agent, rolling[rival]) for rival in RIVALS}
    shares |= {f"{rival} (frozen agent)": _shares_ahead(rolling["ppo_frozen"], rolling[rival]) for rival in RIVALS}

    frozen = {f"{rival} (frozen agent)": f"{NAMES.row(rival)}, with the hedge frozen" for rival in RIVALS}
    margins = {
        f"alpha_{level:.2f}": Column(f"Significant at {level:.0%}", share=True, of_a_whole=True) for level in LEVELS
    }
    share_names = NAMES.plus(
        frozen, margins | {"any_lead": Column("By any margin", share=True, of_a_whole=True)}, "Against"
    )
    wait_names = NAMES.plus(columns=_WAITS, heading="Against")
    return [
        Table.from_rows(
            "surpassing_time",
            first_times(leads(rolling), years_per_update),
            "Years until the paper's hedge first has a higher mean P&L than a Delta",
            "It counts the futures in which the hedge is at some time ahead of the Delta with the true volatility. "
            f"This is Table 12 of {PAPER}.",
            wait_names,
        ),
        Table.from_rows(
            "surpassing_share",
            shares,
            "Share of futures in which the paper's hedge leads at some update",
            "Significance is by Welch's one-sided test. A lead may be only luck: "
            "the rows for the frozen hedge show how often that happens with no learning at all. "
            f"This is Table 13 of {PAPER}.",
            share_names,
        ),
        Table.from_rows(
            "significant_surpassing_time",
            first_times(leads(rolling, 0.10), years_per_update),
            "Years until a lead that is significant at 10%",
            f"This is Table 14 of {PAPER}.",
            wait_names,
        ),
        _snapshots(rolling, start, years_per_update),
    ]


def _snapshots(
    rolling: Mapping[str, Rolling], start: Mapping[str, Mapping[str, float]], years_per_update: float
) -> Table:
    rows, labels, updates = {}, {}, rolling[ONLINE].mean.shape[1]
    for update in snapshot_updates(updates):
        years = f"{update * years_per_update:.2f}"
        for name, result in rolling.items():
            key = f"{name} at {years}"
            labels[key] = f"{NAMES.row(name)}, after {years} years"
            if update == 0:
                own = start[name]
                within = {"pnl_sd": (own["sd"], own["sd_se"]), "pnl_tvar95": (own["tvar95"], own["tvar95_se"])}
                rows[key] = _over_futures(np.array([own["mean"]])) | estimate_columns(within)
            else:
                spread, tail = (mean_estimate(figure[:, update - 1]) for figure in (result.sd, result.tvar95))
                within = {"pnl_sd": spread, "pnl_tvar95": tail}
                rows[key] = _over_futures(result.mean[:, update - 1]) | estimate_columns(within)
    columns = {
        "pnl_sd": Column("Standard deviation within a future"),
        "pnl_tvar95": Column("Mean of the worst 5% within a future"),
    }
    caption = (
        "The last two columns describe the P&L itself, and are averaged over futures. The others describe how its "
        f"mean varies from one future to another. This is Table 15 of {PAPER}."
    )
    return Table.from_rows("snapshots", rows, "The mean P&L as the updates go on", caption, NAMES.plus(labels, columns))
