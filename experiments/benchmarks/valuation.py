"""lifelib's second savings example, with deaths and dynamic lapses: 1,000 scenarios of 120 months."""

import math
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from pathlib import Path
from typing import Any

import jax
import numpy as np

from alm_jax import io
from alm_jax.assets import Curve
from alm_jax.compiler import usable_cores
from alm_jax.economy import GivenIndices, RiskNeutralIndices
from alm_jax.valuation import Basis, Economy, sample_book, sample_mortality, value_book
from experiments.benchmarks.commands import REALISTIC
from experiments.benchmarks.timing import Figures, race, ratios, seconds
from experiments.book.valuation.problem import basis_of
from experiments.run import compose_settings

SCENARIOS, MONTHS = 1000, 120
LAPSES: dict[str, Any] = {
    "lapse_rates": [max(0.1 - 0.01 * year, 0.02) for year in range(10)],
    "dynamic_lapse": (0.0, np.inf),
}


def savings_book(contracts: int) -> dict[str, np.ndarray]:
    facts = {
        "product": "DBMBRP",
        "sex": "M",
        "count": 100,
        "age": 70,
        "term": 10,
        "guarantee": 5e5,
        "rider_charge": 0.01,
    }
    premiums = 400_000 + 2000 * (np.arange(contracts) % 50)
    return {name: np.full(contracts, fact) for name, fact in facts.items()} | {"account_value": premiums}


def against_lifelib(contracts: int = 20_000, peer_sizes: tuple[int, int] = (10, 50)) -> Figures:
    """lifelib keeps every month in memory, so it values two small parts of the book. Its time for the whole lies on the
    line through those two, which counts its fixed cost once.
    """
    import lifelib
    import modelx

    folder = Path(lifelib.__file__).parent / "libraries" / "savings" / "CashValue_ME_EX2"
    model = modelx.read_model(folder)
    book, space = savings_book(contracts), model.Projection
    few, peer_contracts = peer_sizes
    space.scen_size = SCENARIOS
    space.sim_id = space.sim_param_table.query("has_mortality and is_lapse_dynamic").index[0]
    growth = 1 + space.inv_return_table().to_numpy().reshape(SCENARIOS, -1)[:, :MONTHS]
    economy = Economy(Curve.flat(0.02), GivenIndices(growth.T[:, None]), np.eye(1))
    basis = Basis(io.read_mortality(folder / "mort_table.xlsx"), **LAPSES)
    answers = {}

    def ours() -> None:
        values = value_book(book, basis, economy, greeks=False).contracts
        answers["ours"] = np.transpose([values[name][:peer_contracts] for name in ("death", "living", "charges")])

    def peer(count: int) -> None:
        points = space.model_point_1.iloc[[0] * count].assign(premium_pp=book["account_value"][:count])
        space.model_point_table = points.reset_index(drop=True).rename_axis("point_id")
        space.clear_all()
        answers["peer"] = space.monte_carlo()[["GMDB", "GMAB", "PV Fees"]].to_numpy()

    first, rounds = seconds(ours), []
    peer(few)
    for _ in range(3):
        own, small, large = seconds(ours), seconds(partial(peer, few)), seconds(partial(peer, peer_contracts))
        rounds.append((own, small + (large - small) / (peer_contracts - few) * (contracts - few)))
    result = ratios(rounds)
    result |= {
        "ratio_with_compilation": result["peer_seconds"] / first,
        "compilation_seconds": first - result["seconds"],
    }
    np.testing.assert_allclose(answers["ours"], answers["peer"], rtol=1e-3)
    work = contracts * SCENARIOS * MONTHS / 1e6
    return result | {
        "million_a_second": work / result["seconds"],
        "peer_million_a_second": work / result["peer_seconds"],
    }


def against_numpy(contracts: int = 10_000) -> Figures:
    """NumPy works in float32 in a thread for each core, on blocks of whichever size is fastest."""
    book, mortality = savings_book(contracts), sample_mortality()
    normals = np.random.default_rng(0).standard_normal((MONTHS, SCENARIOS), np.float32)
    growth = np.exp(0.0016 + 0.0087 * normals)
    economy, basis = Economy(Curve.flat(0.02), GivenIndices(growth[:, None]), np.eye(1)), Basis(mortality, **LAPSES)
    deaths = (1 - (1 - np.asarray(mortality.ultimate[70:80], float)) ** (1 / 12)).tolist()
    discount = np.asarray(economy.curve.discount(np.arange(MONTHS + 1) / 12)).tolist()
    answers = {}

    def project(premiums: np.ndarray) -> np.ndarray:
        account = premiums[:, None] * np.ones(SCENARIOS, np.float32)
        lives, value = np.full_like(account, 100), np.zeros_like(account)
        for month in range(MONTHS):
            kept, dying = 1 - 0.01 / 12, deaths[month // 12]
            middle = account * (kept * (1 + growth[month]) / 2)
            claims = np.maximum(5e5 - middle, 0) * (dying * discount[month])
            value += lives * (claims - account * (0.01 / 12 * discount[month]))
            staying = np.maximum(1 - middle * (LAPSES["lapse_rates"][month // 12] / 5e5), 1e-30)
            lives *= np.exp(np.log(staying) / 12 + math.log1p(-dying))
            account *= kept * growth[month]
        return (value + lives * np.maximum(5e5 - account, 0) * discount[-1]).mean(axis=1)

    def ours() -> None:
        answers["ours"] = value_book(book, basis, economy, greeks=False).contracts["net_liability"]

    def peer(block: int, count: int = contracts) -> None:
        blocks = np.array_split(book["account_value"][:count].astype(np.float32), count // block)
        with ThreadPoolExecutor(usable_cores()) as pool:
            answers["peer"] = np.concatenate(list(pool.map(project, blocks)))

    block = min((50, 100, 200, 400, 600), key=lambda block: min(seconds(partial(peer, block, 2400)) for _ in range(3)))
    result = race(ours, partial(peer, block), repeats=9)
    np.testing.assert_allclose(answers["ours"], answers["peer"], atol=1e-3 * np.abs(answers["peer"]).max())
    return result | {"peer_block": block}


def realistic_basis() -> Basis:
    """That of examples/realistic.yaml."""
    return basis_of(compose_settings("va_valuation", f"settings={REALISTIC}").env, {"mortality": sample_mortality()})


def simulated_economy(scenarios: int, indices: int = 1, volatility: float = 0.03, months: int = MONTHS) -> Economy:
    drawn = RiskNeutralIndices.draw(
        jax.random.key(0), [volatility] * indices, np.eye(indices), months=months, scenarios=scenarios
    )
    return Economy(Curve.flat(0.02), drawn, np.eye(indices))


def value_savings(contracts: int, scenarios: int) -> float:
    basis = Basis(sample_mortality(), **LAPSES)
    return value_book(savings_book(contracts), basis, simulated_economy(scenarios), greeks=False).net_liability


def _race_greeks(book: dict[str, np.ndarray], economy: Economy) -> Figures:
    """The values must agree, and Delta, Vega and the sum of the Rhos must match central differences to 1%."""
    value = partial(value_book, book, Basis(sample_mortality(), **LAPSES), economy)
    result = race(lambda: value().net_liability, lambda: value(greeks=False).net_liability, repeats=5)
    found = value()
    np.testing.assert_allclose(found.net_liability, value(greeks=False).net_liability, rtol=1e-5)
    for name in ("index", "volatility", "key_rate"):
        slopes = getattr(found.greeks, name)
        up, down = (value(greeks=False, bumps=economy.bumps(**{name: h})).net_liability for h in (2e-4, -2e-4))
        np.testing.assert_allclose(slopes.mean(axis=1).sum(), (up - down) / 4e-4, rtol=0.01, err_msg=name)
    return result


def cost_of_greeks() -> Figures:
    """The time of a plain valuation over that of one with Greeks, and the same for a book of all 19 products."""
    savings = _race_greeks(savings_book(5000), simulated_economy(SCENARIOS))
    return savings | {"all_products": _race_greeks(sample_book(2000), simulated_economy(SCENARIOS, 5, 0.15, 360))}
