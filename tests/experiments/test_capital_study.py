"""A book's capital and reserves as a command."""

import shutil

import numpy as np
import pandas as pd
import pytest
from scipy.stats import norm

from alm_jax.capital.rule_sets import rules_text
from experiments.book.daily.record import Record, with_capital
from tests.reports import in_a_browser, visible_text
from tests.small_books import black_scholes

pytestmark = pytest.mark.slow
JOB = "+exp=va_capital"
HEADER = "id,product,sex,age,term,account_value,guarantee,rider_charge,base_fee\n"
PUT = HEADER + "1,MBRP,M,50,2,100,105,0,0\n"
PLAIN = ("inputs.book=book.csv", "env.mortality_multiple=0", "market.model=gbm", "market.rates.volatility=0")
PLAIN += ("market.volatilities=[0.2,0.2,0.2,0.03,0.01]",)
SMALL = ("preset=smoke", "batch=2048", "regression={scenarios:8192,steps:1200,rounds:3,learning_rate:0.02}")
SMALL += ("scenarios=50000", "today_scenarios=4096", "nested.scenarios=128", "nested.most=512")


def exact_capital():
    spot = 100 * np.exp(0.06 - 0.02 + 0.2 * norm.ppf(0.005))
    return np.exp(-0.02) * black_scholes(spot, 1)[0] - black_scholes(100, 2)[0]


def write_scenarios(folder, premium, count=500, **others):
    """Of one index for two years, with any other series as constants. It gives the index at the end."""
    normals = np.random.default_rng(0).standard_normal((count // 2, 24))
    returns = np.expm1((0.02 + premium - 0.02) / 12 + 0.2 * np.concatenate([normals, -normals]) / 12**0.5)
    keys = {"scenario": np.repeat(np.arange(1, count + 1), 24), "month": np.tile(np.arange(1, 25), count)}
    others = {name: np.tile(values, count) for name, values in others.items()}
    pd.DataFrame(keys | {"US": returns.ravel()} | others).to_csv(folder / "paths.csv", index=False)
    return 100 * np.prod(1 + returns, axis=1)


@pytest.fixture(scope="module")
def put(module_command):
    (module_command.folder / "book.csv").write_text(PUT)
    tables = module_command.tables(
        JOB, *SMALL, *PLAIN, "reserve.scenarios=8192", "standard_formula.scenarios=4096", out="put"
    )
    return tables, module_command.folder / "put"


def test_the_committees_page_says_which_run_its_capital_is_from(put):
    tables, folder = put
    kept = with_capital(Record.model_construct(), str(folder))
    assert kept.capital["capital"] == tables["capital"]
    assert kept.capital_origin.startswith("From the run put. That run had the smoke preset")


def test_a_puts_capital_is_its_closed_form_and_the_hedge_lowers_it(put, tmp_path):
    tables, folder = put
    capital = tables["capital"]
    for method in ("proxy", "nested"):
        assert abs(capital[method]["amount"] - exact_capital()) < 3 * capital[method]["stderr"] < 0.04 * exact_capital()
    assert 0 < capital["hedged"]["amount"] < capital["proxy"]["amount"] / 5
    text = visible_text(folder)
    assert "passes its validation" in text
    assert "not regulatory returns" in text
    fall = float(text.split("US falls by ")[1].split("%")[0])
    assert fall == pytest.approx(-100 * np.expm1(0.04 + 0.2 * norm.ppf(0.005)), abs=1.5)
    in_a_browser(folder, tmp_path)


def test_a_puts_standard_formula_and_reserve_are_their_closed_forms(put):
    tables, _ = put
    before, fallen_rate = black_scholes(100, 2)[0], np.log1p(np.expm1(0.02) * 0.35)
    equity, interest = black_scholes(61, 2)[0] - before, black_scholes(100, 2, rate=fallen_rate)[0] - before
    found = tables["capital"]["standard_formula"]
    assert abs(found["amount"] - (equity**2 + equity * interest + interest**2) ** 0.5) < 4 * found["stderr"] < 4

    for column, share in {"cte70": 0.3, "cte98": 0.02}.items():
        mean_fund = 100 * np.exp(0.12) * norm.cdf(norm.ppf(share) - 0.2 * 2**0.5) / share
        unhedged = tables["reserve"]["unhedged"]
        assert abs(unhedged[column] - np.exp(-0.04) * (105 - mean_fund)) < 3 * unhedged[f"{column}_se"] < 2
    rows = {name: row["cte98"] for name, row in tables["reserve"].items()}
    assert before < rows["best_efforts"] < before + 8
    assert rows["hedged"] == pytest.approx(0.9 * rows["best_efforts"] + 0.1 * rows["unhedged"])


def test_a_resumed_run_gives_the_same_tables(put, module_command):
    tables, folder = put
    stopped = shutil.copytree(folder, folder.parent / "stopped")
    (stopped / "results.json").unlink()
    assert module_command.tables("resume=true", out="stopped") == tables


def test_a_users_scenarios_and_rules_are_used_and_a_poor_proxy_is_said_to_fail(command, write):
    write(PUT, "book.csv")
    write(rules_text("solvency2_2016").replace("type_1 = 0.39", "type_1 = 0"), "rules.toml")
    fund = write_scenarios(command.folder, 0.06, short_rate=np.full(24, 0.022))
    own = ("inputs.scenarios=paths.csv", "inputs.rules=rules.toml", "regression.learning_rate=1e-9")
    tables = command.tables(JOB, *SMALL, *PLAIN, *own, "regression.steps=75")
    claims = np.sort(np.exp(-0.044) * np.maximum(105 - fund, 0))
    assert tables["reserve"]["unhedged"]["cte70"] == pytest.approx(claims[-150:].mean(), rel=1e-4)
    assert tables["reserve"]["unhedged"]["cte98"] == pytest.approx(claims[-10:].mean(), rel=1e-4)
    assert tables["standard_formula"]["equity"]["amount"] == 0
    text = visible_text(command.folder / "run")
    assert 0 < text.index("The proxy failed its validation") < text.index("one-year capital of")
    assert tables["capital"]["proxy"]["stderr"] > 0.3 * abs(tables["capital"]["proxy"]["amount"] - exact_capital())


@pytest.mark.parametrize("others", [{}, {"short_rate": np.linspace(0.02, 0.03, 24)}])
def test_the_parts_add_up_in_a_market_with_random_rates_and_variance(command, write, others):
    write(HEADER + "1,MBRP,M,50,2,100,105,0.005,0\n2,DBRP,F,70,1.5,80,60,0.02,0.01\n", "book.csv")
    write_scenarios(command.folder, 0.06, **others)
    own = ("inputs.book=book.csv", "inputs.scenarios=paths.csv", "standard_formula.rules=solvency2_2027")
    tables = command.tables(JOB, "preset=smoke", *own)
    for method in ("nested", "hedged"):
        parts = [row[method] for risk, row in tables["by_risk"].items() if risk != "total"]
        assert sum(parts) == pytest.approx(tables["capital"][method]["amount"])
    products = {code: row["amount"] for code, row in tables["by_product"].items()}
    assert products["MBRP"] + products["DBRP"] == pytest.approx(tables["capital"]["nested"]["amount"])
    assert 0 < products["DBRP"] < 0.1 * products["MBRP"]
    assert tables["standard_formula"]["lapse_mass"]["amount"] > 0
    assert ("no bond is traded" in visible_text(command.folder / "run")) == (not others)


@pytest.mark.parametrize(
    ("premium", "count", "others", "arguments", "message"),
    [
        (0.0, 500, {}, [], "look risk-neutral"),
        (0.06, 500, {}, ["market.measure=risk_neutral"], "as market.measure says"),
        (0.06, 500, {"deflator": 0.998 ** np.arange(1, 25)}, [], "have deflators"),
        (0.06, 40, {}, [], "inputs.scenarios: 40 scenarios are too few"),
    ],
)
def test_scenarios_that_cannot_give_a_reserve_are_refused(command, write, premium, count, others, arguments, message):
    write(PUT, "book.csv")
    write_scenarios(command.folder, premium, count, **others)
    assert message in " ".join(command.refusal(JOB, *PLAIN, "inputs.scenarios=paths.csv", *arguments).split())


def test_a_valuations_scenarios_are_refused_even_if_called_real_world(command, write):
    write(PUT, "book.csv")
    command.tables(
        "+exp=va_valuation", *PLAIN, "scenarios=200", "export_scenarios=true", "greeks=false", "stress=false"
    )
    given = ("inputs.scenarios=run/scenarios.parquet", "market.measure=real_world")
    assert "risk-neutral, as they say" in " ".join(command.refusal(JOB, *PLAIN, *given).split())


@pytest.mark.parametrize(
    ("argument", "message"),
    [
        ("scenarios=500", "Raise scenarios to 2,000"),
        ("reserve.scenarios=50", "too few for CTE 98"),
        ("inputs.rules=rules.toml", "correlations.life has a negative eigenvalue"),
        ("market.correlation.0.1=0.2", "market.correlation must be square and symmetric"),
        ("standard_formula.symmetric_adjustment=0.12", "within ±0.1"),
        ("standard_formula.type_2=[FIXED]", "type_2 has FIXED"),
    ],
)
def test_bad_settings_are_refused_by_name(command, write, argument, message):
    write(rules_text("solvency2_2016").replace("[-0.25, 1]", "[-0.99, 1]"), "rules.toml")
    assert message in " ".join(command.refusal(JOB, "preset=smoke", argument).split())


@pytest.mark.full
def test_a_puts_proxy_is_within_two_percent_of_the_closed_form(process, write):
    write(PUT, "book.csv")
    assert process.tables(JOB, *PLAIN)["capital"]["proxy"]["amount"] == pytest.approx(exact_capital(), rel=0.02)


@pytest.mark.full
def test_the_proxy_of_340_contracts_is_confirmed_and_their_hedge_saves_capital(process, gan_and_valdez):
    tables = process.tables(JOB, *gan_and_valdez)
    capital = {name: row["amount"] for name, row in tables["capital"].items()}
    assert capital["proxy"] == pytest.approx(capital["nested"], rel=0.02)
    assert capital["hedged"] < capital["proxy"]
    assert tables["reserve"]["hedged"]["cte98"] < tables["reserve"]["unhedged"]["cte98"]
    assert "passes its validation" in visible_text(process.folder / "run")
