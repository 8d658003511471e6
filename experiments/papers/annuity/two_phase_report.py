"""The two-phase study in words and pictures."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
from matplotlib.axes import Axes

from alm_jax.compiler import tuned_jit
from alm_jax.hedging import Delta
from alm_jax.risk import mean_estimate, quantile_estimate, sd_estimate
from experiments.frame.training import Trained
from experiments.papers.annuity import history_report
from experiments.papers.annuity.assumptions import about_the_contract, about_the_markets
from experiments.papers.annuity.comparison import Comparison
from experiments.papers.annuity.figures import hedge_over_delta
from experiments.papers.annuity.history import Replays
from experiments.papers.annuity.names import NAMES, PAPER, meanings
from experiments.papers.annuity.online import ONLINE, Rolling
from experiments.papers.annuity.online_figures import online_figures
from experiments.papers.annuity.online_tables import RIVALS, online_tables
from experiments.papers.annuity.problem import Problem, value_at_inception
from experiments.papers.annuity.rehearsal import REHEARSED
from experiments.papers.annuity.settings import TwoPhaseSettings
from experiments.report import plots
from experiments.report.content import Figure, Report, Section, Table, estimate_columns
from experiments.report.digits import rounded
from experiments.report.names import Column, listed

TRUE_MODEL = "delta_cfm_bs"
_SHORT_DAYS = (30, 120)
_value_at_inception = tuned_jit(is_slight=True)(value_at_inception)


class Results(NamedTuple):
    trained: Mapping[str, Trained]
    validation_rmse: Mapping[str, float]
    """Of the classical hedge that the learning curves are drawn against."""
    training: Comparison
    market_start: Comparison
    by_day: Mapping[int, Comparison]
    """A newly written contract, by days in the new market. The last is `market_end`."""
    rolling: Mapping[str, Rolling]
    replays: Replays | None


def build_report(settings: TwoPhaseSettings, problem: Problem, results: Results) -> Report:
    finding = [*_adaptation_finding(settings, problem, results.by_day), _training_finding(results)]
    sections = [_new_market(settings, problem, results), _training(settings, problem, results)]
    strategies = [*results.training.summary, *results.by_day[0].summary]
    if results.replays is not None:
        history = history_report.compare_contracts("history", results.replays.pnls, results.replays, settings.seed)
        finding.insert(-1, history_report.finding(history, results.replays, REHEARSED))
        sections.insert(1, history_report.section(history, results.replays, "delta_fixed", settings.seed))
    return Report(
        "Hedging a variable annuity when the model is wrong",
        finding,
        _adaptation_picture(results.by_day),
        [*sections, _paper_tables(settings, problem, results)],
        [*about_the_contract(settings), *about_the_markets(settings)],
        meanings(strategies),
        results.trained["ppo"].score,
    )


def _adaptation_finding(settings: TwoPhaseSettings, problem: Problem, by_day: Mapping[int, Comparison]) -> list[str]:
    last = max(by_day)
    end, volatility = by_day[last], settings.market.volatility
    path = [f"{by_day[day].text('sd', REHEARSED)} after {day} days" for day in _SHORT_DAYS if day < last]
    path.append(f"{end.text('sd', REHEARSED)} after {last:,} days")
    liability = float(_value_at_inception(problem.market, volatility).net_liability)
    return [
        f"A hedge that was trained at {settings.env.volatility:.0%} volatility meets a market with {volatility:.0%}. "
        f"If it learns nothing more, the profit and loss (P&L) of a new contract has a standard deviation of "
        f"{end.text('sd', 'ppo_frozen')}, on an account of {settings.env.account_value:,.10g}. If it rehearses on the "
        f"returns that it sees, that figure is {listed(path)}.",
        "The rehearsing hedge then compares as follows with the best classical hedge that a real hedger could use. "
        f"{end.against_the_best(REHEARSED, ['delta_recalibrated', 'delta_incorrect'], ['sd', 'tvar95'])} A Delta that "
        f"is told the true volatility has a standard deviation of {end.text('sd', 'delta_correct')}. In this market "
        f"the contract's net liability is {rounded(liability)} when it is written, and no hedge changes that.",
        _online_finding(settings, end, last),
    ]


def _online_finding(settings: TwoPhaseSettings, end: Comparison, days: int) -> str:
    mean, spread, tail = (end.change(statistic, ONLINE, "ppo_frozen") for statistic in ("mean", "sd", "tvar95"))

    def described(statistic: str, sign: int) -> str:
        before, after = end.text(statistic, "ppo_frozen"), end.text(statistic, ONLINE)
        words = {1: "improves from", -1: "worsens from", 0: "goes, within the noise, from"}[sign]
        return f"{words} {before} to {after}"

    if spread > 0 and tail >= 0:
        verdict = "So it learns to hedge better than the frozen one"
    elif spread < 0 or tail < 0:
        verdict = "So its updates make it a riskier hedge"
    else:
        verdict = "So its updates do not measurably improve the hedge"
    if mean > 0 and spread <= 0 and settings.market.drift != settings.env.rate:
        verdict += ", and its higher mean is a bet on the drift"
    return (
        f"The source paper's hedge learns only from the contracts that it holds. After {days:,} days, and against the "
        f"frozen hedge, its mean P&L {described('mean', mean)}, its standard deviation {described('sd', spread)}, and "
        f"the mean of its worst 5% {described('tvar95', tail)}. {verdict}."
    )


def _adaptation_picture(by_day: Mapping[int, Comparison]) -> Figure:
    days, strategies = list(by_day), by_day[0].summary
    spreads = {name: (days, np.array([day.summary[name]["sd"] for day in by_day.values()])) for name in strategies}
    errors = {name: [day.error("sd", name) for day in by_day.values()] for name in strategies}

    def draw(axes: Axes) -> None:
        plots.lines(NAMES.named(spreads), errors=NAMES.named(errors), markers="osx^v+")(axes)
        axes.set_xscale("function", functions=(lambda day: np.sqrt(np.maximum(day, 0)), np.square))
        axes.set(xlabel="Trading days in the new market", ylabel="Standard deviation of a new contract's P&L")
        axes.set(xticks=days, xlim=(0, 1.05 * days[-1]), ylim=(0, None))

    caption = (
        "How soon each strategy adapts: the spread of a contract that is written after so many days, and hedged with "
        "what was learned by then. Lower is better. The bands are 95% intervals, and the early days are stretched."
    )
    return plots.lead_figure(caption, draw)


def _adaptation_table(by_day: Mapping[int, Comparison]) -> Table:
    last = max(by_day)
    days = {f"sd_day_{day}": day for day in by_day if day < last or day in _SHORT_DAYS} | {"sd_end": last}
    rows = {
        name: {column: by_day[day].summary[name]["sd"] for column, day in days.items()}
        | {f"{column}_se": by_day[day].error("sd", name) for column, day in days.items()}
        for name in by_day[last].summary
    }
    return Table.from_rows(
        "adaptation",
        rows,
        "Standard deviation of a new contract's P&L, by days in the new market",
        "The learned hedges keep the weights that they had on that day. Recalibrated Delta goes on recalibrating while "
        "the contract runs.",
        NAMES.plus(columns={column: Column(f"After {day:,} days") for column, day in days.items()}),
        [*(f"sd_day_{day}" for day in _SHORT_DAYS if day < last), "sd_end"],
    )


def _new_market(settings: TwoPhaseSettings, problem: Problem, results: Results) -> Section:
    online, start, end = settings.online, results.market_start, results.by_day[max(results.by_day)]
    steps = online.agent.updates * online.agent.horizon
    return Section(
        "The new market",
        [
            f"The market is simulated {online.trajectories:,} times, for {steps:,} "
            f"hedging steps each, with a fee of {problem.market.contract.fee:.2%}. In each of these futures the hedges "
            f"learn on their own, and every strategy is then tried on the same {online.scenarios:,} fresh scenarios. "
            "Errors come from resampling whole futures.",
            _adaptation_table(results.by_day),
            start.table("Final P&L of a contract written on the first day", "Nothing has been learned yet."),
            end.table("Final P&L of a contract written at the end", "A loss is negative.", ("mean", "sd", "tvar95")),
            end.ratio_table("sd", "delta_incorrect"),
            plots.figure(
                "The distribution of a new contract's P&L, before and after learning in the new market.",
                plots.distributions(NAMES.named(start.profits), xlabel="Final P&L", title="Written on the first day"),
                plots.distributions(NAMES.named(end.profits), xlabel="Final P&L", title="Written at the end"),
                share_y=True,
            ),
        ],
    )


def _training_finding(results: Results) -> str:
    test = results.training
    # Deltas within a thousandth of each other would otherwise take turns as the best.
    deltas = [name for name in test.summary if name.startswith("delta")]
    clearly_better = [name for name in deltas if test.ratio("rmse", name, TRUE_MODEL)["high"] < 0.999]
    best = test.best("rmse", [TRUE_MODEL, *clearly_better])
    winners = [NAMES.quoted(name) for name in results.trained if test.ratio("rmse", name, best)["high"] < 1]
    verdict = f"{listed(winners)} did better than Delta" if winners else "no learned hedge beats Delta"
    return (
        f"Where the model is right, {verdict}. With PPO the root mean square error of the P&L is "
        f"{test.beside('rmse', 'ppo', best)}. It is {test.text('rmse', 'deep_hedging')} with deep hedging, and "
        f"{test.text('rmse', 'unhedged')} with no hedge."
    )


def _training(settings: TwoPhaseSettings, problem: Problem, results: Results) -> Section:
    env, volatility, test, trained = problem.model, settings.env.volatility, results.training, results.trained
    value = _value_at_inception(env, volatility)
    policies = {name: learner.policy for name, learner in trained.items()}
    curves = NAMES.named({name: learner.curve for name, learner in trained.items()})
    hedged = NAMES.named({name: profit for name, profit in test.profits.items() if name != "unhedged"})
    gaps = {name: test.profits["ppo"] - profit for name, profit in hedged.items() if name != NAMES.row("ppo")}
    levels = NAMES.named(results.validation_rmse)
    return Section(
        "The training market",
        [
            f"At inception the maturity guarantee is worth {value.maturity:,.3f}, the death guarantee "
            f"{value.death:,.3f} and the charges {value.charges:,.3f}, which leaves a net liability of "
            f"{value.net_liability:z,.3f}. Every strategy hedges one life on the same {settings.test_scenarios:,} "
            f"scenarios, which no learner saw. The first two tables correspond to Tables 9 and 10 of {PAPER}.",
            test.table("Final P&L in the training market", "A loss is negative.", ("rmse", "mean", "tvar95")),
            _differences(test),
            test.ratio_table("rmse", TRUE_MODEL),
            *plots.learning_curves(curves, levels, "Root mean square error", sign=-1, yscale="log"),
            _density_and_shares("The distribution of the final P&L, as in the paper's Figure 5.", hedged),
            plots.figure(
                "PPO's P&L less each other hedge's, as in the paper's Figure 6, and the P&L with no hedge.",
                plots.distributions(gaps, xlabel="PPO's P&L less this hedge's"),
                plots.distributions(NAMES.named({"unhedged": test.profits["unhedged"]}), xlabel="Final P&L"),
            ),
            hedge_over_delta(env, policies | {TRUE_MODEL: Delta(env, volatility)}, volatility),
        ],
    )


def _density_and_shares(caption: str, profits: Mapping[str, np.ndarray]) -> Figure:
    panels = (draw(profits, xlabel="Final P&L") for draw in (plots.distributions, plots.cumulative))
    return plots.figure(caption, *panels)


def _differences(test: Comparison) -> Table:
    def row(gap: np.ndarray) -> dict[str, float]:
        estimates = {"mean": mean_estimate(gap), "median": quantile_estimate(gap, 0.5), "sd": sd_estimate(gap)}
        return estimate_columns(estimates | {"non_negative": mean_estimate(gap >= 0)})

    return Table.from_rows(
        "training_differences",
        {name: row(test.profits["ppo"] - profit) for name, profit in test.profits.items() if name != "ppo"},
        "PPO's P&L less each other strategy's",
        "The difference is taken scenario by scenario.",
        NAMES.plus(columns={"non_negative": Column("PPO does no worse in", share=True, of_a_whole=True)}),
    )


def _paper_tables(settings: TwoPhaseSettings, problem: Problem, results: Results) -> Section:
    agent, rolling = settings.online.agent, results.rolling
    period = agent.horizon / problem.market.steps_per_year
    contract = "the contract in force" if settings.online.rolling_contract == "in_force" else "a new contract"
    deltas = NAMES.named({name: results.market_start.profits[name] for name in RIVALS})
    return Section(
        "The source paper's tests of the new market",
        [
            f"{PAPER}, judge learning in the new market by the mean P&L after each update. Here it is that of "
            f"{contract}. Their hedge holds one contract after another, and takes "
            f"{agent.epochs * agent.minibatch_shape[0]:,} gradient step(s) after every {agent.horizon} hedging steps. "
            "Where the index drifts away from the interest rate, a mean rewards a bet on the drift, so the spread and "
            "the tail are the measures of a hedge. That hedge's contract in force also carries the gains and losses of "
            f"its exploration. These tests use {len(rolling[ONLINE].mean):,} of the {settings.online.trajectories:,} "
            "futures.",
            _density_and_shares("The two Deltas' final P&L in the new market, as in the paper's Figure 1.", deltas),
            *online_figures(rolling, period),
            *online_tables(rolling, results.market_start.rows(), period),
        ],
    )
