"""The experiments, and where each one's code is. A study's module is imported only when it runs."""

from typing import NamedTuple

from experiments.book.capital.settings import BookCapitalSettings
from experiments.book.daily.settings import DailySettings
from experiments.book.economy.settings import FitSettings
from experiments.book.hedge.settings import BookHedgeSettings
from experiments.book.valuation.settings import ValuationSettings
from experiments.company.projection.settings import ProjectionSettings
from experiments.company.strategy.settings import StrategySettings
from experiments.compare.settings import CompareSettings
from experiments.frame.config.settings import RunSettings
from experiments.papers.annuity.settings import AdaptiveSettings, TwoPhaseSettings
from experiments.papers.ldi.settings import PlanRunSettings
from experiments.papers.rbc.settings import CapitalSettings
from experiments.papers.runoff.settings import RunOffSettings
from experiments.papers.segfund.settings import DynamicFundSettings, FundRunSettings


class Experiment(NamedTuple):
    """`study` names a module with `prepare(settings)`, which checks every input, and `execute(plan, run)`."""

    summary: str
    settings: type[RunSettings]
    study: str


EXPERIMENTS = {
    "alm_projection": Experiment(
        "Value, stress and project a company's own assets and liabilities together",
        ProjectionSettings,
        "experiments.company.projection.study",
    ),
    "alm_strategy": Experiment(
        "Find what a company should hold, and today's trades, by classical and learned strategies",
        StrategySettings,
        "experiments.company.strategy.study",
    ),
    "compare": Experiment(
        "Train any learners on any environment, yours too, against its classical strategies",
        CompareSettings,
        "experiments.compare.study",
    ),
    "va_two_phase": Experiment(
        "Hedge a variable annuity with PPO and deep hedging, in its model, a wrong model and real prices",
        TwoPhaseSettings,
        "experiments.papers.annuity.two_phase",
    ),
    "va_adaptive": Experiment(
        "Hedge it with a policy that adapts to volatility and pays for its trades",
        AdaptiveSettings,
        "experiments.papers.annuity.adaptive",
    ),
    "va_valuation": Experiment(
        "Value a book of variable annuity guarantees, with Greeks and stresses",
        ValuationSettings,
        "experiments.book.valuation.study",
    ),
    "va_book_hedge": Experiment(
        "Hedge a whole book against equities, rates and volatility until it has run off",
        BookHedgeSettings,
        "experiments.book.hedge.study",
    ),
    "va_daily": Experiment(
        "Take yesterday's run of a book to today's Greeks, P&L and trades",
        DailySettings,
        "experiments.book.daily.study",
    ),
    "va_capital": Experiment(
        "Work out a book's one-year capital, standard formula and reserve, with and without its hedge",
        BookCapitalSettings,
        "experiments.book.capital.study",
    ),
    "economy_fit": Experiment(
        "Fit an economy to a yield curve, swaptions, options and a price history",
        FitSettings,
        "experiments.book.economy.study",
    ),
    "runoff_ddpg": Experiment(
        "Invest a closed pension fund with DDPG, beside the true optimum",
        RunOffSettings,
        "experiments.papers.runoff.study",
    ),
    "segfund_three_assets": Experiment(
        "Choose a segregated fund's opening mix of cash, equity and a bond",
        FundRunSettings,
        "experiments.papers.segfund.opening",
    ),
    "segfund_six_assets": Experiment(
        "Choose its opening mix of cash and five government bonds",
        FundRunSettings,
        "experiments.papers.segfund.opening",
    ),
    "segfund_dynamic": Experiment(
        "Choose its mix anew every year", DynamicFundSettings, "experiments.papers.segfund.dynamic"
    ),
    "rbc_ppo": Experiment(
        "Allocate an insurer's assets under risk-based capital with PPO",
        CapitalSettings,
        "experiments.papers.rbc.study",
    ),
    **{
        name: Experiment(
            f"Invest a defined-benefit plan with DQN: {variant}", PlanRunSettings, "experiments.papers.ldi.study"
        )
        for name, variant in {
            "ldi_dqn": "51 mixes of two assets",
            "ldi_dqn_lstm": "the same with an LSTM",
            "ldi_dqn_limited": "moves of 2%",
            "ldi_dqn_four_assets": "1,771 mixes of four assets",
        }.items()
    },
}


def listing() -> str:
    width = max(map(len, EXPERIMENTS))
    return "\n".join(f"  +exp={name:<{width}}  {experiment.summary}" for name, experiment in EXPERIMENTS.items())
