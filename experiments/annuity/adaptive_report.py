"""The adaptive study in words. Each function gives a paragraph of the finding, and the section behind it."""

from collections.abc import Mapping

import jax
import numpy as np

from alm_jax.envs import AnnuityHedge
from experiments.annuity.baselines import Delta, DeltaBand
from experiments.annuity.evaluation import Comparison
from experiments.annuity.figures import pnl_by_inception
from experiments.annuity.history import Replay, compare_contracts
from experiments.annuity.problem import value_at_inception
from experiments.annuity.settings import AdaptiveSettings
from experiments.report import plots
from experiments.report.content import Section
from experiments.training import Trained


def in_the_market(
    settings: AdaptiveSettings, trained: Mapping[str, Trained], tuned: Delta, start: Comparison, end: Comparison
) -> tuple[str, Section]:
    finding = (
        f"After watching a market with {settings.market.volatility:.0%} volatility for {settings.seasoning} steps, "
        f"the adaptive hedge has a P&L standard deviation of {end.summary['adaptive']['sd']:,.2f}. That is "
        f"{end.describe_ratio('sd', 'adaptive', 'delta_incorrect')}, and "
        f"{end.describe_ratio('sd', 'adaptive', 'delta_recalibrated')}. The correct Delta has "
        f"{end.summary['delta_correct']['sd']:,.2f}."
    )
    source = (
        "simulated markets only"
        if "family" not in trained
        else f"simulated markets, then on GARCH markets fitted to your prices before {settings.fit_before}"
    )
    curves = [
        figure
        for name, learner in trained.items()
        for figure in plots.learning_curves({name: learner.curve}, {}, settings.objective)
    ]
    return finding, Section(
        "A market that differs",
        [
            f"The hedger was trained on {source}, for the {settings.objective.replace('_', ' ')} objective. "
            f"delta_tuned is Delta at {tuned.volatility:.0%}, the best constant volatility on the same markets.",
            start.table("A contract written on day 0, with no past returns to go by."),
            end.table(f"A contract written after {settings.seasoning} steps."),
            end.ratio_table("sd", "delta_correct"),
            plots.figure(
                "Final P&L.",
                *(plots.distributions(part.profits, xlabel="P&L", title=part.name) for part in (start, end)),
                share_y=True,
            ),
            *curves,
        ],
    )


def on_prices(env: AnnuityHedge, replay: Replay, seed: int) -> tuple[str, Section]:
    pnl, deltas = replay.pnl, ["delta_fixed", "delta_recalibrated", "delta_tuned"]
    prices = replay.ledger.query("strategy == 'unhedged'")["price"].to_numpy().reshape(len(pnl), -1)
    realised = np.sqrt(np.mean(np.diff(np.log(prices)) ** 2, axis=1) * env.steps_per_year)
    mispricing = np.asarray(jax.jit(value_at_inception)(env, realised).net_liability) * np.exp(env.rate * env.term)
    result, net = (
        compare_contracts(name, frame, replay.overlap, seed)
        for name, frame in [("history", pnl), ("history_net", pnl.add(mispricing, axis=0))]
    )
    rival, ours = result.best("rmse", deltas), result.summary["adaptive"]
    finding = (
        f"On your prices ({len(pnl)} contract(s) written from {pnl.index[0]} to {pnl.index[-1]}), its RMSE is "
        f"{ours['rmse']:,.2f}. Against the best Delta there, that is "
        f"{result.describe_ratio('rmse', 'adaptive', rival)}. Its worst loss is {ours['worst']:,.2f}, and the "
        f"mildest of the Deltas' {max(result.summary[name]['worst'] for name in deltas):,.2f}."
    )
    return finding, Section(
        "Replay on your prices",
        [
            result.table(
                f"Final P&L per contract. Contracts overlap, so they are resampled {replay.overlap} at a time."
            ),
            result.ratio_table("rmse", "adaptive"),
            "The fee was set for one volatility, and much of the error above is the gap to each contract's own. "
            "The next table adds back the contract's net liability at its realised volatility, which is known only "
            "in hindsight.",
            net.table("P&L net of mispricing."),
            pnl_by_inception(pnl),
        ],
    )


def with_costs(settings: AdaptiveSettings, band: DeltaBand, costs: Comparison) -> tuple[str, Section]:
    finding = (
        f"With trading costs of {settings.costs.cost:.2%} in the model's own market, a hedger trained for them has "
        f"an RMSE of {costs.summary['adaptive']['rmse']:,.2f}: "
        f"{costs.describe_ratio('rmse', 'adaptive', 'delta_fixed')}, and "
        f"{costs.describe_ratio('rmse', 'adaptive', 'delta_band')}."
    )
    return finding, Section(
        "Paying for trades",
        [
            "This hedger is a second policy, trained at the model's volatility with no drift. On the same paths, "
            f"the best Delta band is {'shaped by Gamma' if band.shape else 'constant'}, {band.width:g} wide on "
            f"either side, around Delta at {band.delta.volatility:.1%}.",
            costs.table("Final P&L after costs."),
            costs.ratio_table("rmse", "delta_band"),
            plots.figure("Final P&L after costs.", plots.distributions(costs.profits, xlabel="P&L")),
        ],
    )
