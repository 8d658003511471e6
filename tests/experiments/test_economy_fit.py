"""The fit as a command, and a valuation on its result."""

import json
import shutil

import numpy as np
import pandas as pd
import pytest
from scipy.stats import norm

from alm_jax import InputError, InputWarning, io
from experiments.book.economy import sample
from experiments.book.valuation.problem import load_problem
from tests.reports import in_a_browser, visible_text

pytestmark = pytest.mark.slow
FIT = ("+exp=economy_fit", "preset=smoke", "horizon_years=10")
PUT = "id,product,sex,age,term,account_value,guarantee,rider_charge,base_fee\nA,MBRP,M,50,2,100,{},0,0\n"
VALUATION = ("+exp=va_valuation", "env.mortality_multiple=0", "stress=false")


@pytest.fixture(scope="module")
def files(data):
    names = {
        "curve": "curves/eur_20160205",
        "swaptions": "options/eur_swaptions_20160205",
        "options": "options/cboe_spx_20240105",
    }
    return {name: f"inputs.{name}={data / stem}_tidy.csv" for name, stem in names.items()}


@pytest.fixture(scope="module")
def fitted(module_command, files):
    return module_command.tables(*FIT, *files.values(), out="fit"), module_command.folder / "fit"


def test_it_reaches_the_reference_errors_and_says_what_to_doubt(fitted, tmp_path):
    tables, folder = fitted
    fit, text = tables["fit"], visible_text(folder)
    assert (fit["hull_white"]["quotes"], fit["heston"]["quotes"]) == (121, 138)
    assert fit["hull_white"]["rmse"] == pytest.approx(9.006e-4, rel=1e-3)
    assert 0.003456 < fit["heston"]["rmse"] < 1.05 * 0.003456
    quotes = pd.read_csv(folder / "fitted_options.csv")
    assert (quotes["model"] - quotes["quote"]).abs().max() == pytest.approx(fit["heston"]["worst"])
    assert tables["extrapolation"]["options"]["years_beyond"] == pytest.approx(10 - quotes["expiry"].max())
    for words in ("mismatch", "dividend yield of -2.9", "Hull-White fit is poor", "scenarios pass the checks"):
        assert words in text
    assert all(in_a_browser(folder, tmp_path)["375"]["drawn"])


def test_a_valuation_on_the_fit_gives_back_a_quoted_option(fitted, command, write):
    folder = fitted[1]
    with pytest.warns(InputWarning):
        economy = io.read_economy(folder)
    discount, quotes = economy.curve.discount(2.0), pd.read_csv(folder / "fitted_options.csv")
    near = quotes[quotes["expiry"].between(1.9, 2)]
    sd = np.interp(0.8, near["strike"] / near["forward"], near["quote"]) * 2**0.5
    put = 100 * (0.8 * norm.cdf(np.log(0.8) / sd + sd / 2) - norm.cdf(np.log(0.8) / sd - sd / 2))
    book = write(PUT.format(80 / discount))
    tables = command.tables(*VALUATION, f"inputs.economy={folder}", f"inputs.book={book}", "scenarios=20000")
    value = tables["totals"]["book"]
    assert abs(value["net_liability"] - put) < 3 * value["stderr"] + 0.03 * put
    assert "rate_vega" in tables["greeks"]
    assert "Hull-White fit is poor" in visible_text(command.folder / "run")
    assert economy.risk_neutral_model().rate_model.volatility == pytest.approx(0.006949, rel=1e-3)


def test_what_is_typed_overrides_the_fit_with_a_warning(fitted, compose):
    settings = compose("va_valuation", "preset=smoke", f"inputs.economy={fitted[1]}", "market.rates.volatility=0")
    assert (settings.market.rates.volatility, settings.market.shares_a_variance) == (0, True)
    with pytest.warns(InputWarning) as caught:
        assert load_problem(settings).economy.rates is None
    assert "departs from inputs.economy" in " ".join(str(warning.message) for warning in caught)


def test_a_part_with_no_quotes_keeps_the_valuations_default(command, files, compose):
    tables = command.tables(*FIT, files["curve"], files["swaptions"])
    assert list(tables["fit"]) == ["hull_white", "two_factor"]
    assert tables["fit"]["two_factor"]["rmse"] < tables["fit"]["hull_white"]["rmse"] / 2
    of_a_company = compose("alm_projection", f"inputs.economy={command.folder / 'run'}").market.rates
    assert of_a_company.correlation == tables["parameters"]["two_factor_correlation"]["value"]
    market, plain = (
        compose("va_valuation", f"inputs.economy={command.folder / 'run'}").market,
        compose("va_valuation").market,
    )
    assert market.rates.volatility > 0
    assert market.model_dump(exclude={"rates"}) == plain.model_dump(exclude={"rates"})


@pytest.mark.parametrize(
    ("change", "message"),
    [({"format": 2}, "Upgrade alm-jax"), ({"heston": {"variance": 0.04}}, "lacks 'long_run_variance'"),
     ({"hull_white": {"volatility": 0.7}}, "volatility must be from 0 to 0.05"), ({"curve": 3}, "damaged")],
)  # fmt: skip
def test_a_later_or_damaged_fit_is_refused(fitted, write, change, message):
    record = json.loads((fitted[1] / "economy.json").read_text())
    assert record["format"] == 1
    with pytest.raises(InputError, match=message):
        io.read_economy(write(json.dumps(record | change), "economy.json"))


def test_bad_input_is_refused_before_anything_is_written(command, write):
    few = write("term,strike,volatility,forward\n1,90,0.2,100\n1,100,0.19,100\n")
    assert "only 2 different quote" in command.refusal(*FIT, f"inputs.options={few}")
    assert "no economy.json here" in command.refusal(*VALUATION, f"inputs.economy={command.folder}")
    assert "write 3% as 0.03" in command.refusal(*VALUATION, "market.rates.volatility=1")
    assert "durations needs an entry for each" in command.refusal(*VALUATION, "market.durations=[5]")
    wild = ("market.rates.volatility=0.01", "market.rates.equity_correlation=0.95")
    assert "Bring market.rates.equity_correlation nearer" in command.refusal(*VALUATION, *wild)


def test_with_no_inputs_it_finds_its_samples_parameters(command):
    tables = command.tables(*FIT)
    known = {f"hull_white_{name}": x for name, x in sample.RATES.items()} | {
        f"heston_{name}": x for name, x in sample.HESTON.items()
    }
    for name, value in known.items():
        assert abs(tables["parameters"][name]["value"] - value) < 3.5 * tables["parameters"][name]["stderr"]
    assert "Warning" not in visible_text(command.folder / "run")
    assert len(tables["calibration_points"]) == 22
    assert io.read_economy(command.folder / "run").real_world_model("US").asset_names == ("US",)


def test_a_history_and_a_real_world_set_alone(command, data):
    inputs = (
        f"inputs.prices={data / 'market' / 'long_FTSE.csv.gz'}",
        f"inputs.scenarios={data / 'scenarios' / 'US.csv'}",
    )
    tables = command.tables(*FIT, *inputs, "dividend_yield=0.035")
    assert 0.1 < tables["parameters"]["history_target"]["value"] < 0.17
    assert {"given", "fitted", "academy"} <= tables["calibration_points"]["10y_5"].keys()


def test_a_run_on_its_own_deflators_can_be_the_previous_one(fitted, command, write):
    shutil.copytree(fitted[1], command.folder / "fit")
    common = (*VALUATION, f"inputs.book={write(PUT.format(110))}", "greeks=false")
    first = command.tables(*common, "inputs.economy=fit", "export_scenarios=true", out="first")
    table = pd.read_parquet(command.folder / "first" / "scenarios.parquet")
    table[["scenario", "step", "years", "US", "deflator"]].to_csv(command.folder / "mine.csv", index=False)
    second = command.tables(*common, "inputs.scenarios=mine.csv", out="second")
    assert second["totals"]["book"]["net_liability"] == pytest.approx(
        first["totals"]["book"]["net_liability"], rel=1e-5
    )
    shutil.rmtree(command.folder / "fit")
    for previous in ("first", "second"):
        moved = command.tables(*common, f"inputs.previous={previous}", "movement.months=0", out=f"after_{previous}")
        assert moved["movement"]["model"]["amount"] == pytest.approx(0, abs=1e-4)
