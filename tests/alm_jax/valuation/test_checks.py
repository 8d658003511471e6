"""Arrays pass a file's checks, and the basis is applied as an actuary would apply it by hand."""

import jax
import numpy as np
import pytest

from alm_jax import InputError, InputWarning
from alm_jax.actuarial import ImprovementScale, MortalityTable
from alm_jax.assets import Curve
from alm_jax.assets.portfolio import AssetClass, Universe
from alm_jax.economy import GivenIndices, RiskNeutralIndices
from alm_jax.valuation import Basis, Contracts, Economy, make_block, project, value_book

pytestmark = pytest.mark.filterwarnings("error::alm_jax.InputWarning")
BOOK = {"product": ["MBRP"], "sex": ["M"], "age": [60], "term": [2], "account_value": [80.0], "guarantee": [100.0]}
BOOK |= {"rider_charge": [0.0]}
DEATHS = 0.01 * 1.1 ** (np.arange(111) - 65.0)


def still_market(months):
    return Economy(Curve.flat(0.03, "annual"), GivenIndices(np.ones((months, 1, 2))), np.ones((1, 1)))


def test_synonyms_and_spellings_are_those_of_a_file():
    book = {name: BOOK[name] for name in BOOK if name != "rider_charge"}
    book |= {"sex": ["female"], "product": ["gmmb"], "Policies": [3], "rider_fee": [0.01]}
    contracts = Contracts(book, Basis())
    contracts.check(warn=True)
    assert (contracts.female[0], contracts.codes, contracts["count"][0]) == (True, ["MBRP"], 3)
    assert contracts["rider_charge"][0] == 0.01


@pytest.mark.parametrize(
    ("field", "value"),
    [
        ("sex", "x"),
        ("age", np.nan),
        ("rider_charge", 1.5),
        ("account_value", -1),
        ("account_value", 1e39),
        ("term", 2035),
    ],
)
def test_a_bad_value_is_refused(field, value):
    with pytest.raises(InputError, match=f"row 1: its {field}"):
        value_book(BOOK | {field: [value]}, Basis(), still_market(24))


def test_a_misspelt_column_and_the_zero_in_its_place_draw_warnings():
    book = {name.replace("charge", "chrage"): values for name, values in BOOK.items()}
    with (
        pytest.warns(InputWarning, match="rider_chrage are not used"),
        pytest.warns(InputWarning, match="0 is assumed"),
    ):
        value = value_book(book, Basis(), still_market(24), greeks=False)
    assert value.net_liability == pytest.approx(20 / 1.03**2)


@pytest.mark.parametrize(
    "build",
    [
        lambda: Curve.from_spot_rates([1, 2], [3.1, 3.2]),
        lambda: Curve.from_par_rates([1, 1], [0.03, 0.03]),
        lambda: MortalityTable(np.array([0.5, 1.5])),
        lambda: Basis(lapse_rates=[5]),
        lambda: value_book(BOOK, Basis(), still_market(24).replace(fund_map=np.array([[100.0]]))),
        lambda: value_book(BOOK, Basis(), still_market(24).replace(indices=GivenIndices(np.full((24, 1, 2), 0.01)))),
        lambda: Universe((AssetClass("cash", "cash"),), 1).portfolio([{"class": "cash", "market_value": -1}]),
        lambda: Basis(improvement=np.array([1.5])),
        lambda: Basis(improvement=ImprovementScale(np.zeros((1, 2)), 2015)),
    ],
)
def test_other_arrays_are_checked_too(build):
    with pytest.raises(InputError):
        build()


@pytest.mark.parametrize(("account", "years_of_lapses"), [(0, 0), (15, 2)])
def test_nobody_lapses_from_an_empty_account(account, years_of_lapses):
    book = BOOK | {"product": ["WBRP"], "term": [4], "account_value": [account]}
    book |= {"withdrawal_balance": [40], "withdrawal_rate": [0.25]}
    basis, market = Basis(lapse_rates=[0.1]), still_market(48)
    paid = np.diff(np.maximum(10 * np.arange(5) - account, 0))
    expected = 0.9**years_of_lapses * paid @ 1.03 ** -np.arange(1.0, 5)
    assert value_book(book, basis, market).net_liability == pytest.approx(expected, rel=1e-5)
    plain = jax.jit(project)(make_block(book, basis), market.paths())
    assert plain.net_liability[0, 0] == pytest.approx(expected, rel=1e-5)


def test_delta_includes_the_lapses_that_stop_when_an_account_runs_dry():
    book = BOOK | {"product": ["WBRP"], "term": [4], "account_value": [25], "withdrawal_balance": [40]}
    book, basis = book | {"withdrawal_rate": [0.25]}, Basis(lapse_rates=[0.3])
    indices = RiskNeutralIndices.draw(jax.random.key(0), [0.2], np.eye(1), months=48, scenarios=20_000)
    market = still_market(48).replace(indices=indices)
    model = jax.jit(lambda move: project(make_block(book, basis), market.paths(market.bumps(index=move))))
    revalued = float((model(0.03).net_liability - model(-0.03).net_liability).mean()) / 0.06
    assert value_book(book, basis, market).contracts["delta"][0] == pytest.approx(revalued, rel=0.03)
    assert float(jax.grad(lambda move: model(move).net_liability.mean())(0.0)) == pytest.approx(revalued, rel=0.03)


def test_a_table_that_ends_early_is_extended_for_an_annuity():
    book = BOOK | {"product": ["IBRP"]}
    with pytest.warns(InputWarning, match="stops at age 80"):
        contracts = Contracts(book, Basis(MortalityTable(DEATHS[:81])))
    rates = contracts.death_rates(np.arange(1), 61)[0]
    assert rates[22] == pytest.approx(1 - (1 - DEATHS[80]) ** 1.21)
    assert rates[60] == 1


def test_a_scale_by_calendar_year_follows_each_life_along_its_diagonal():
    scale = ImprovementScale(0.0001 * np.arange(70)[:, None] + [0.01, 0.02, 0.03], 2015)
    basis = Basis(MortalityTable(DEATHS), improvement=scale, table_year=2014, valuation_year=2016)
    expected = [DEATHS[60] * 0.984 * 0.974, DEATHS[61] * 0.9839 * 0.9739 * 0.9639]
    assert Contracts(BOOK, basis).death_rates(np.arange(1), 2)[0] == pytest.approx(expected)
