"""The paper's Tables 12 to 15, from the rolling evaluation."""

from collections.abc import Mapping

import numpy as np
from scipy import stats

from alm_jax.risk import summarise
from experiments.annuity.online import ONLINE, Rolling
from experiments.report.content import Table

RIVALS = ["delta_correct", "delta_incorrect"]
LEVELS = [0.20, 0.15, 0.10, 0.05, 0.01]
_COLUMNS = ["mean", "median", "sd", "var90", "var95", "tvar90", "tvar95"]


def welch_p_values(agent: Rolling, rival: Rolling, scenarios: int) -> np.ndarray:
    """By trajectory and update, the one-sided p-value that the agent's mean P&L is the higher."""
    with np.errstate(divide="ignore", invalid="ignore"):
        return stats.ttest_ind_from_stats(
            agent.mean, agent.sd, scenarios, rival.mean, rival.sd, scenarios, equal_var=False, alternative="greater"
        ).pvalue


def first_times(ahead: Mapping[str, np.ndarray], years_per_update: float) -> dict[str, dict[str, float]]:
    """Years until the agent is first ahead of each rival, where it is at some time ahead of the correct Delta."""
    rows = {}
    for rival, is_ahead in ahead.items():
        counted = ahead["delta_correct"].any(axis=1) & is_ahead.any(axis=1)
        years = (is_ahead[counted].argmax(axis=1) + 1) * years_per_update
        # A long wait is the bad tail, so the measures of a loss apply to its negative.
        summary = summarise(-years) if years.size else dict.fromkeys(_COLUMNS, np.nan)
        rows[rival] = {name: abs(summary[name]) for name in _COLUMNS} | {"count": years.size}
    return rows


def _shares_ahead(agent: Rolling, rival: Rolling) -> dict[str, float]:
    p_values = welch_p_values(agent, rival, agent.final.shape[1])
    leads = {"any_lead": agent.mean > rival.mean} | {f"alpha_{level:.2f}": p_values < level for level in LEVELS}
    return {name: lead.any(axis=1).mean() for name, lead in leads.items()}


def online_tables(
    rolling: Mapping[str, Rolling], start: Mapping[str, Mapping[str, float]], years_per_update: float
) -> list[Table]:
    """`start` holds each strategy's summary of a fresh contract on day 0."""
    agent = rolling[ONLINE]
    ahead = {rival: agent.mean > rolling[rival].mean for rival in RIVALS}
    p_values = {rival: welch_p_values(agent, rolling[rival], agent.final.shape[1]) for rival in RIVALS}
    shares = {rival: _shares_ahead(agent, rolling[rival]) for rival in RIVALS}
    shares |= {f"{rival} (frozen agent)": _shares_ahead(rolling["ppo_frozen"], rolling[rival]) for rival in RIVALS}
    significant = {rival: p_values[rival] < 0.10 for rival in RIVALS}

    snapshots = {}
    updates = agent.mean.shape[1]
    for update in sorted({round(updates * part / 5) for part in range(6)}):
        for name, result in rolling.items():
            now = (
                start[name] if update == 0 else {k: getattr(result, k)[:, update - 1] for k in ("mean", "sd", "tvar95")}
            )
            summary = summarise(now["mean"])
            snapshots[f"{name} at {update * years_per_update:.2f}"] = {
                column: summary[column] for column in _COLUMNS
            } | {"pnl_sd": float(np.mean(now["sd"])), "pnl_tvar95": float(np.mean(now["tvar95"]))}

    return [
        Table.from_rows(
            "surpassing_time",
            first_times(ahead, years_per_update),
            "Table 12. Years until the online agent's mean P&L first exceeds each Delta's, among the trajectories "
            "in which it ever exceeds the correct Delta's. Here VaR and TVaR are of the long waits.",
        ),
        Table.from_rows(
            "surpassing_share",
            shares,
            "Table 13. Share of trajectories in which the agent leads at some update: by any margin, and by "
            "Welch's one-sided test at each level. A lead may be only the luck of the contract in force so far: "
            "the rows for the frozen agent show how often that happens with no learning at all.",
        ),
        Table.from_rows(
            "significant_surpassing_time",
            first_times(significant, years_per_update),
            "Table 14. As Table 12, for leads that are significant at 0.10.",
        ),
        Table.from_rows(
            "snapshots",
            snapshots,
            "Table 15. The mean P&L of the contract in force, summarised over trajectories, by years gone. pnl_sd and "
            "pnl_tvar95 are the spread and tail of the P&L within a trajectory, averaged over trajectories.",
        ),
    ]
