"""Fit a book's value, and work out its one-year capital, its standard formula and its reserve."""

from functools import partial

from alm_jax.errors import warn
from experiments.book.capital.allocation import allocation
from experiments.book.capital.formula import standard_formula
from experiments.book.capital.one_year import one_year
from experiments.book.capital.problem import Problem, load_problem
from experiments.book.capital.report import build_report
from experiments.book.capital.reserves import reserves
from experiments.book.capital.results import Results
from experiments.book.capital.settings import BookCapitalSettings
from experiments.book.hedge.fit_check import value_today
from experiments.book.hedge.learning import loss_of
from experiments.book.hedge.liability import fitted_function
from experiments.book.hedge.sample import with_its_sample
from experiments.book.hedge.scenarios import HedgedBook
from experiments.book.hedge.tuning import tuned
from experiments.frame.context import Run
from experiments.frame.storage.files import write_text
from experiments.report.content import Report

Plan = tuple[BookCapitalSettings, Problem]


def prepare(settings: BookCapitalSettings) -> Plan:
    return settings, load_problem(settings)


def execute(plan: Plan, run: Run) -> Report:
    settings, problem = plan
    book = problem.loaded.book
    if settings.inputs.book is None and problem.loaded.sample is None:
        run.write_csv("sample_book", book.contracts.book)
    write_text(run.folder.path / "rules.toml", problem.rules_text)
    function = fitted_function(settings, book, run)
    with run.stage("value_today"):
        today = value_today(book, function, run.key("today"), settings.today_scenarios)
    risk_neutral = HedgedBook(book, function, problem.instruments, book.months, today.value)
    with run.stage("tune_the_hedge"):
        tuning = risk_neutral.environment(run.key("validation"), settings.tuning_scenarios)
        hedge = tuned("delta_rho", tuning, partial(loss_of, "mean_square"))
        del tuning

    real_world = risk_neutral._replace(risk_premium=settings.market.risk_premium)
    year = real_world._replace(months=problem.year)
    found = one_year(settings, year, hedge, today, run)
    if failures := found.failures(settings.tolerance):
        warn(f"the proxy failed its validation: {'; '.join(failures)}.")
    results = Results(
        found,
        allocation(year, found, settings.today_scenarios, run),
        standard_formula(settings, problem, run),
        reserves(settings, problem, real_world, hedge, run),
        hedge,
    )
    run.write_csv("revalued_scenarios", results.revalued_scenarios())
    run.write_csv("scenario_reserves", results.scenario_reserves())
    return with_its_sample(build_report(settings, problem, results), problem.loaded.sample, run)
