"""From settings and files to a checked book in its market, with its rules and any scenarios of the user's own."""

from typing import NamedTuple

from alm_jax.capital import SolvencyRules
from alm_jax.capital.book_shocks import check_adjustment
from alm_jax.capital.one_year import check_enough
from alm_jax.capital.rule_sets import parse_rules, rules_text
from alm_jax.errors import warn
from alm_jax.hedging import Instruments
from alm_jax.io.actuarial.rule_files import rules_file_text
from experiments.book.capital.own_scenarios import OwnScenarios, check_enough_for_a_reserve, read_own_scenarios
from experiments.book.capital.settings import FORMULA_SETS, BookCapitalSettings
from experiments.book.hedge.problem import LoadedBook, instruments_of, load_fitted_book
from experiments.frame.memory import Need, check_memory


class Problem(NamedTuple):
    loaded: LoadedBook
    instruments: Instruments
    rules: SolvencyRules
    rules_text: str
    own: OwnScenarios | None
    """For the reserve."""

    @property
    def year(self) -> int:
        """In months. It is shorter if the book runs off before its end."""
        return min(12, self.loaded.book.months)


def load_problem(settings: BookCapitalSettings) -> Problem:
    inputs, formula = settings.inputs, settings.standard_formula
    check_enough(settings.scenarios, settings.level, "scenarios")
    text = rules_text(formula.rules) if inputs.rules is None else rules_file_text(inputs.rules)
    rules = parse_rules(text, inputs.rules or formula.rules)
    check_adjustment(formula.symmetric_adjustment, rules, "standard_formula.symmetric_adjustment")

    # The user's scenarios are for the reserve alone, and must not take the place of the model that values the book.
    loaded = load_fitted_book(settings.model_copy(update={"inputs": inputs.model_copy(update={"scenarios": None})}))
    instruments = instruments_of(loaded, settings.hedge)
    _check_memory(settings, loaded, instruments)
    if settings.market.risk_premium == 0:
        warn("market.risk_premium is 0, so the generated real-world scenarios are the same as risk-neutral ones.")
    if inputs.scenarios is not None:
        return Problem(loaded, instruments, rules, text, read_own_scenarios(settings, loaded, instruments))
    check_enough_for_a_reserve(settings.reserve.scenarios, "reserve.scenarios")
    return Problem(loaded, instruments, rules, text, None)


def _check_memory(settings: BookCapitalSettings, loaded: LoadedBook, instruments: Instruments) -> None:
    months, factors = loaded.book.months, len(instruments.market.covariance)
    marked, in_a_set = months * (2 * factors + 2 * len(instruments.names) + 3), settings.standard_formula.scenarios
    needs = [
        Need("The year's losses", 40 * settings.scenarios, ["scenarios"]),
        Need("The tuning paths", 4 * settings.tuning_scenarios * marked, ["tuning_scenarios"]),
        Need("The allocation", 100 * settings.today_scenarios, ["today_scenarios"]),
        Need("The reserves", 10 * settings.reserve.scenarios, ["reserve.scenarios"]),
        Need("The shocks", 8 * in_a_set // FORMULA_SETS * months * factors, ["standard_formula.scenarios"]),
    ]
    check_memory(settings, needs)
