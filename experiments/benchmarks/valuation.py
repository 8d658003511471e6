"""lifelib's second savings example, with deaths and dynamic lapses: 1,000 scenarios of 120 months."""

from pathlib import Path
from typing import Any

import jax
import numpy as np

from alm_jax import io
from alm_jax.assets import Curve
from alm_jax.economy import GivenIndices, RiskNeutralIndices
from alm_jax.valuation import Basis, Economy, sample_mortality, value_book
from experiments.benchmarks.timing import in_new_process, race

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


def against_lifelib(contracts: int = 10_000, peer_contracts: int = 50) -> dict[str, float]:
    """lifelib keeps every month in memory, so it values a part of the book, and its time is scaled up."""
    import lifelib
    import modelx

    folder = Path(lifelib.__file__).parent / "libraries" / "savings" / "CashValue_ME_EX2"
    model = modelx.read_model(folder)
    book, space = savings_book(contracts), model.Projection
    points = space.model_point_1.iloc[[0] * peer_contracts].assign(premium_pp=book["account_value"][:peer_contracts])
    space.model_point_table = points.reset_index(drop=True).rename_axis("point_id")
    space.scen_size = SCENARIOS
    space.sim_id = space.sim_param_table.query("has_mortality and is_lapse_dynamic").index[0]
    growth = 1 + space.inv_return_table().to_numpy().reshape(SCENARIOS, -1)[:, :MONTHS]
    economy = Economy(Curve.flat(0.02), GivenIndices(growth.T[:, None]), np.eye(1))
    basis = Basis(io.read_mortality(folder / "mort_table.xlsx"), **LAPSES)
    answers = {}

    def ours() -> None:
        values = value_book(book, basis, economy, greeks=False).contracts
        answers["ours"] = np.transpose([values[name][:peer_contracts] for name in ("death", "living", "charges")])

    def peer() -> None:
        space.clear_all()
        answers["peer"] = space.monte_carlo()[["GMDB", "GMAB", "PV Fees"]].to_numpy()

    result = race(ours, peer, peer_share=peer_contracts / contracts)
    np.testing.assert_allclose(answers["ours"], answers["peer"], rtol=1e-3)
    work = contracts * SCENARIOS * MONTHS / 1e6
    return result | {
        "million_a_second": work / result["seconds"],
        "peer_million_a_second": work / result["peer_seconds"],
    }


def value_savings(contracts: int, scenarios: int, greeks: bool = False) -> None:
    indices = RiskNeutralIndices.draw(jax.random.key(0), [0.03], [[1]], months=MONTHS, scenarios=scenarios)
    economy = Economy(Curve.flat(0.02), indices, np.eye(1))
    value_book(savings_book(contracts), Basis(sample_mortality(), **LAPSES), economy, greeks=greeks)


def scale() -> dict[str, dict[str, float]]:
    sizes = [(1000, 1000), (10_000, 1000), (100_000, 1000), (1000, 10_000)]
    return {
        f"{contracts}x{scenarios}": in_new_process(value_savings, contracts, scenarios)
        for contracts, scenarios in sizes
    }
