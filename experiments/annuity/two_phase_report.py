"""The two-phase study in words. Each function gives a paragraph of the finding, and the section behind it."""

from collections.abc import Mapping

import numpy as np

from alm_jax.envs import AnnuityHedge
from alm_jax.risk import mean_estimate
from experiments.annuity.baselines import Delta
from experiments.annuity.evaluation import Comparison
from experiments.annuity.figures import hedge_over_delta, pnl_by_inception
from experiments.annuity.history import Replay, compare_contracts
from experiments.annuity.online import ONLINE, Rolling
from experiments.annuity.online_tables import online_tables
from experiments.annuity.problem import value_at_inception
from experiments.annuity.settings import TwoPhaseSettings
from experiments.report import plots
from experiments.report.content import Section, Table
from experiments.training import Trained

_CORRECT = "delta_cfm_bs"


def phase_one(
    settings: TwoPhaseSettings, env: AnnuityHedge, trained: Mapping[str, Trained], test: Comparison
) -> tuple[str, Section]:
    rmse, volatility = {name: row["rmse"] for name, row in test.summary.items()}, settings.env.volatility
    winners = [name for name in trained if test.ratio("rmse", name, _CORRECT)["high"] < 1]
    verdict = f"{' and '.join(winners)} beat the correct Delta" if winners else "no learner beats the correct Delta"
    finding = (
        f"Where the model is right, {verdict} ({_CORRECT}), which cuts the RMSE of a contract's P&L from "
        f"{rmse['unhedged']:,.2f} unhedged to {rmse[_CORRECT]:,.3f}. PPO's RMSE is "
        f"{test.describe_ratio('rmse', 'ppo', _CORRECT)}, and deep hedging's "
        f"{test.describe_ratio('rmse', 'deep_hedging', _CORRECT)}."
    )
    gaps = {name: test.profits["ppo"] - profit for name, profit in test.profits.items() if name != "ppo"}
    differences = {
        name: {
            "mean": gap.mean(),
            "mean_se": mean_estimate(gap).stderr,
            "median": np.median(gap),
            "sd": gap.std(ddof=1),
            "non_negative": np.mean(gap >= 0),
        }
        for name, gap in gaps.items()
    }
    value = value_at_inception(env, volatility)
    policies = {name: learner.policy for name, learner in trained.items()}
    curves = {name: learner.curve for name, learner in trained.items()}
    mortality = "a constant force of mortality" if settings.inputs.mortality is None else "your mortality table"
    return finding, Section(
        "Phase one: the training market",
        [
            f"The index drifts at {settings.env.drift:.1%} with {volatility:.1%} volatility. At inception the maturity "
            f"guarantee is worth {value.maturity:,.3f}, the death guarantee {value.death:,.3f} and the charges "
            f"{value.charges:,.3f}: a net liability of {value.net_liability:,.3f}. Every strategy hedges one life on "
            f"the same {settings.test_scenarios:,} scenarios, which no learner saw. In the Deltas' names, cfm is "
            f"{mortality}, ifm a uniform lifetime, and bs and heston the model of the index.",
            test.table(
                "Table 9. Final P&L per contract. VaR and TVaR are of the left tail, so a loss is negative. "
                "Columns ending in _se are bootstrap standard errors."
            ),
            test.ratio_table("rmse", _CORRECT),
            Table.from_rows("training_differences", differences, "Table 10. PPO's P&L less each other's, by scenario."),
            *plots.learning_curves(curves, {f"{_CORRECT} (test)": rmse[_CORRECT]}, "RMSE", sign=-1, yscale="log"),
            plots.figure(
                "Distribution of the final P&L.",
                plots.distributions({name: test.profits[name] for name in [*trained, _CORRECT]}, xlabel="P&L"),
                plots.distributions({"unhedged": test.profits["unhedged"]}, xlabel="P&L"),
            ),
            hedge_over_delta(env, policies | {_CORRECT: Delta(env, volatility)}, volatility),
        ],
    )


def phase_two(
    settings: TwoPhaseSettings, env: AnnuityHedge, start: Comparison, end: Comparison, rolling: Mapping[str, Rolling]
) -> tuple[str, Section]:
    online, market = settings.online, settings.market
    period = online.agent.horizon / env.steps_per_year
    years = np.arange(1, online.agent.updates + 1) * period
    best = end.best("sd")
    usable = end.best("sd", [name for name in end.summary if name != "delta_correct"])
    change = end.ratio("sd", ONLINE, "ppo_frozen")["ratio"] - 1
    effect = "changed little" if abs(change) < 0.02 else "helped" if change < 0 else "did harm"
    liability = float(value_at_inception(env, market.volatility).net_liability)
    finding = (
        f"In a market with {market.volatility:.0%} volatility, {best} hedges best, with a P&L standard deviation of "
        f"{end.summary[best]['sd']:,.2f}. "
        + (f"Of the strategies that are not told the true volatility, {usable} does, with "
           f"{end.summary[usable]['sd']:,.2f}. " if usable != best else "")
        + f"Learning online for {years[-1]:.1f} years {effect}: the agent ends at {end.summary[ONLINE]['sd']:,.2f}, "
        f"{end.describe_ratio('sd', ONLINE, 'ppo_frozen')}. The contract's net liability there is {liability:z,.2f} at "
        "inception, a cost that no hedge removes."
    )  # fmt: skip

    def over_time(statistic: str, label: str) -> plots.Panel:
        series = {name: (years, getattr(result, statistic).mean(axis=0)) for name, result in rolling.items()}
        return plots.lines(series, xlabel="years", ylabel=label)

    return finding, Section(
        "Phase two: a market that differs",
        [
            f"The index now drifts at {market.drift:.1%} with {market.volatility:.1%} volatility, and the fee is "
            f"{env.contract.fee:.2%}. Contracts are written one after another. The online agent sees only terminal "
            f"rewards, and updates every {online.agent.horizon} steps, {online.agent.updates} times, in each "
            f"of {online.trajectories:,} trajectories. delta_correct knows this market, delta_incorrect believes the "
            "training market, and delta_recalibrated estimates volatility from past returns.",
            start.table("A fresh contract on day 0, before any online update."),
            end.table("A fresh contract after the last update, pooled over trajectories, which are resampled whole."),
            end.ratio_table("sd", "delta_incorrect"),
            plots.figure(
                "P&L of a fresh contract, before and after the online phase.",
                plots.distributions(start.profits, xlabel="P&L", title=start.name),
                plots.distributions(end.profits, xlabel="P&L", title=end.name),
                share_y=True,
            ),
            "The paper judges this phase by the mean P&L of the contract in force, as the tables below do. Where the "
            "index drifts away from the interest rate, a mean rewards a bet on the drift, so the spread "
            "and the tail are the measures of a hedge. The online agent's contract in force also carries the gains "
            "and losses of its exploration.",
            plots.figure(
                "The contract in force after each update, averaged over trajectories. Risk falls as it runs off.",
                over_time("mean", "mean P&L"),
                over_time("sd", "standard deviation"),
            ),
            *online_tables(rolling, start.summary, period),
        ],
    )


def on_prices(replay: Replay, seed: int) -> tuple[str, Section]:
    pnl = replay.pnl
    result = compare_contracts("history", pnl, replay.overlap, seed)
    classical = result.best("rmse", ["delta_fixed", "delta_recalibrated"])
    learned = result.best("rmse", [ONLINE, "ppo_frozen", "deep_hedging"])
    finding = (
        f"On your prices ({len(pnl)} contract(s) written from {pnl.index[0]} to {pnl.index[-1]}), the better classical "
        f"hedge is {classical}, with an RMSE of {result.summary[classical]['rmse']:,.2f} against "
        f"{result.summary['unhedged']['rmse']:,.2f} unhedged. The learner that did best there, {learned}, has "
        f"{result.describe_ratio('rmse', learned, classical)}."
    )
    return finding, Section(
        "Replay on your prices",
        [
            "A contract starts on the first date and every twelfth of a year after it, with the index rebased to 100 "
            "and deaths at their expected value. No decision uses a later price. The fee suits the training "
            "volatility, so much of the error is mispricing that no trade in the index removes. history_ledger.csv "
            "holds every day of every contract.",
            result.table(
                f"Final P&L per contract. Contracts overlap, so they are resampled {replay.overlap} at a time."
            ),
            result.ratio_table("rmse", "delta_fixed"),
            pnl_by_inception(pnl),
        ],
    )
