"""Value a book, take its Greeks, and stress it on the same scenarios."""

from dataclasses import replace

import jax
import numpy as np
import pandas as pd

from alm_jax import InputError
from alm_jax.valuation import BookValue, Bumps, Contracts, Valuer
from alm_jax.valuation.results import Tally
from experiments.frame.context import Run
from experiments.report.content import Report
from experiments.valuation.problem import Problem, load_problem
from experiments.valuation.report import build_report, figure_columns
from experiments.valuation.settings import ValuationSettings

Plan = tuple[ValuationSettings, Problem]
_BLOCKS_A_STEP = 32


def prepare(settings: ValuationSettings) -> Plan:
    with jax.enable_x64(settings.precision == "float64"):
        return settings, load_problem(settings)


def execute(plan: Plan, run: Run) -> Report:
    settings, problem = plan
    book, basis = problem.book, problem.contracts.basis

    def value(stage: str, contracts: Contracts, bumps: Bumps | None = None, greeks: bool = False) -> BookValue:
        with run.timed(stage):
            valuer = Valuer(contracts, problem.economy, greeks=greeks, bumps=bumps, chunk=settings.chunk)
        steps = [valuer.blocks[i : i + _BLOCKS_A_STEP] for i in valuer.blocks[::_BLOCKS_A_STEP]]

        def checked(chunk: int, tally: Tally) -> Tally:
            if chunk != valuer.chunk:
                raise InputError(
                    f"This valuation was begun in blocks of {chunk} contracts, and these devices take {valuer.chunk}. "
                    f"Resume it on devices like the first, or remove {run.folder.path / 'checkpoints' / stage}."
                )
            return tally

        def advance(state: tuple[int, Tally], step: int) -> tuple[int, Tally]:
            return valuer.chunk, valuer.add(checked(*state), steps[step])

        tally = checked(*run.loop(stage, len(steps), (valuer.chunk, valuer.empty()), advance))
        with run.timed(stage):
            return valuer.result(tally)

    stressed = {}
    with jax.enable_x64(settings.precision == "float64"):
        base = value("valuation", problem.contracts, greeks=settings.greeks)
        equities = np.isin(problem.indices, settings.market.equities)
        for number, (name, stress) in enumerate(settings.stresses.items() if settings.stress else [], 1):
            if stress.lapse != 1 and not basis.lapse_rates:
                continue
            changed = replace(
                basis,
                mortality_multiple=basis.mortality_multiple * stress.mortality,
                lapse_rates=[min(rate * stress.lapse, 1) for rate in basis.lapse_rates],
            )
            bumps = problem.economy.bumps(index=stress.equity * equities, key_rate=stress.rates)
            stressed[name] = value(f"stress_{number}", Contracts(book, changed), bumps).scenarios["book"][
                "net_liability"
            ]

    if not all(np.isfinite(values).all() for values in (base.contracts["net_liability"], *stressed.values())):
        raise InputError(
            f"Some values are beyond the range of {settings.precision}. Check the rates and the book's amounts, or set "
            "precision=float64."
        )
    figures = {name: base.contracts[name] for name in figure_columns(base)}
    run.write_csv(
        "contracts",
        pd.DataFrame(
            {"id": book["id"], "product": book["product"], **figures, "contracts": 1, "policies": book["count"]}
        ),
    )
    if settings.inputs.book is None:
        run.write_csv("sample_book", book)
    return build_report(settings, problem, base, stressed)
