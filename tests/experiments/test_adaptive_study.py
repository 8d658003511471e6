import chex
import jax
import numpy as np
import pandas as pd
import pytest

from agents.storage import load_policy
from alm_jax.envs.adaptive_hedge import units_held
from alm_jax.risk import entropic_value
from tests.reports import visible_text

SMOKE = ("+exp=va_adaptive", "preset=smoke", "env.term=0.25", "seasoning=40")
DATES = pd.bdate_range("2020-01-01", periods=420)
PRICES = pd.Series(100 * np.exp(np.random.default_rng(0).normal(0, 0.012, 420).cumsum()), DATES, name="close")


@pytest.fixture(scope="module")
def trained(module_command):
    """Fine-tuned, with costs, so that each hedge depends on all earlier ones."""
    PRICES.to_csv(module_command.folder / "all.csv", index_label="date")
    module_command.tables(*SMOKE, "inputs.prices=all.csv", "fit_before=2021-01-01", "cost=0.002", "objective=cvar")
    return pd.read_csv(module_command.folder / "run" / "history_ledger.csv")


@pytest.mark.slow
def test_a_refitted_hedger_is_judged_only_after_the_date(trained):
    assert trained["date"].min() == "2021-01-01"


@pytest.mark.slow
def test_fitting_sees_only_the_prices_before_the_date(module_command, trained):
    later = PRICES.index >= "2021-01-01"
    (PRICES * np.where(later, 0.99 ** later.cumsum(), 1)).to_csv(module_command.folder / "fall.csv", index_label="date")
    fitting = ("fit_before=2021-01-01", "cost=0.002", "objective=cvar")
    module_command.tables(*SMOKE, "inputs.prices=fall.csv", *fitting, out="fall")
    first, second, unfitted = (
        load_policy(module_command.folder / name).params
        for name in ("run/policy/adaptive.npz", "fall/policy/adaptive.npz", "run/policy/family.npz")
    )
    chex.assert_trees_all_equal(first, second)
    assert not all(map(np.array_equal, jax.tree.leaves(first), jax.tree.leaves(unfitted)))


@pytest.mark.slow
def test_a_saved_hedge_scales_with_the_contract_and_refuses_a_longer_term(module_command, trained):
    asked = ("policy=run", f"inception={DATES[-20]:%Y-%m-%d}")
    amounts = ("env.account_value=357000", "env.maturity_guarantee=300000", "env.death_guarantee=300000")
    small = module_command.tables(*asked, out="small")["today"]["adaptive"]["units"]
    large = module_command.tables(*asked, *amounts, out="large")["today"]["adaptive"]["units"]
    assert large == pytest.approx(3000 * small, rel=1e-3)
    assert "env.term=10" in module_command.refusal(*asked, "env.term=10")


@pytest.mark.slow
def test_cutting_the_history_short_changes_no_earlier_hedge_and_gives_todays(module_command, trained):
    inception = sorted(trained["inception"].unique())[1]
    contract = trained[trained["inception"] == inception]
    today = sorted(contract["date"].unique())[30]
    PRICES[:today].to_csv(module_command.folder / "cut.csv", index_label="date")
    asked = ("policy=run", "preset=default", "inputs.prices=cut.csv", f"inception={inception}")
    table = module_command.tables(*asked, out="today")["today"]
    for text in (module_command.printed, visible_text(module_command.folder / "today")):
        assert "barely trained" in text
        assert "For each survivor, hold" not in text
    cut = pd.read_csv(module_command.folder / "today" / "history_ledger.csv")
    for strategy in ("adaptive", "delta_recalibrated"):
        whole = contract.loc[contract["strategy"] == strategy, "shares"].to_numpy()[:31]
        assert np.ptp(whole) > 0
        np.testing.assert_allclose(cut.loc[cut["strategy"] == strategy, "shares"], whole, atol=1e-5)
        assert table[strategy]["units"] == pytest.approx(whole[-1] * 100 / PRICES[inception], abs=1e-5)


@pytest.mark.slow
def test_a_contract_that_has_ended_is_refused(module_command, trained):
    message = module_command.refusal("policy=run", "inception=2020-02-03")
    assert "inception=2020-02-03" in message


@pytest.mark.parametrize(("position", "held"), [(-0.5, -0.35), (-0.32, -0.32), (0.0, -0.25)])
def test_a_band_trades_only_to_its_edge(position, held):
    assert units_held(np.array([-0.25, 0.4]), np.array(position))[0] == pytest.approx(held)


def test_an_untrained_band_passes_a_gradient():
    assert jax.grad(lambda action: units_held(action, 0.0)[0])(np.zeros(2))[0] == 1


def test_the_entropic_value_of_a_coin_toss():
    assert entropic_value(np.array([999.0, 1001.0]), 2) == pytest.approx(1000 - np.log(np.cosh(2)) / 2)


@pytest.mark.full
def test_it_halves_the_wrong_deltas_spread_and_matches_the_band_under_costs(process, long_histories):
    tables = process.tables("+exp=va_adaptive", f"inputs.prices={long_histories}")
    rmse = {name: row["rmse"] for name, row in tables["history"].items()}
    assert min(rmse, key=rmse.get) == "adaptive"
    assert max(row["ratio"] for row in tables["unfamiliar"].values()) <= 1.02
    assert tables["market_end"]["adaptive"]["sd"] <= tables["market_end"]["delta_incorrect"]["sd"] / 2
    costs = {name: row["rmse"] for name, row in tables["costs"].items()}
    assert costs["adaptive"] <= min(0.75 * costs["delta_fixed"], costs["delta_band"])
