"""The standard formula of a run's book."""

import jax
import numpy as np

from alm_jax.capital import book_charges, rises_under_shocks
from alm_jax.capital.book_shocks import LIFE_SHOCKS, MARKET_SHOCKS
from alm_jax.risk import Estimate
from alm_jax.valuation import Economy
from experiments.book.capital.problem import Problem
from experiments.book.capital.settings import FORMULA_SETS, BookCapitalSettings
from experiments.frame.context import Run


def scenarios_in_a_set(settings: BookCapitalSettings) -> int:
    """An even number."""
    return 2 * -(-settings.standard_formula.scenarios // (2 * FORMULA_SETS))


def standard_formula(settings: BookCapitalSettings, problem: Problem, run: Run) -> dict[str, Estimate]:
    book, market, formula = problem.loaded.book, settings.market, settings.standard_formula
    equity_types = np.array(market.is_equity) * (1 + np.isin(market.indices, formula.type_2))

    def advance(rises: dict[str, np.ndarray], number: int) -> dict[str, np.ndarray]:
        key, count = jax.random.fold_in(run.key("standard formula"), number), scenarios_in_a_set(settings)
        economy = Economy.draw(
            book.market.model, key, book.fund_map, months=book.months, scenarios=count, sampling=formula.sampling
        )
        found = rises_under_shocks(
            book.contracts.book,
            problem.loaded.basis,
            economy,
            problem.rules,
            equity_types,
            market.duration_of_each,
            formula.symmetric_adjustment,
        )
        for shock, by_contract in found.items():
            rises[shock][number] = by_contract
        return rises

    run.supersede("standard_formula")
    empty = {shock: np.zeros((FORMULA_SETS, len(book.contracts))) for shock in (*MARKET_SHOCKS, *LIFE_SHOCKS)}
    return book_charges(run.loop("standard_formula", FORMULA_SETS, empty, advance), problem.rules)
