"""Reading a study's input by its name, with its `read.NAME` options and whatever else its reader needs."""

import datetime
import logging
import warnings
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from functools import partial
from typing import Any

from alm_jax import InputError, io
from alm_jax.actuarial.products import Product
from alm_jax.actuarial.riders import Clause
from alm_jax.io.actuarial.cashflows import ask_for_the_date
from alm_jax.origin import Reading, recording
from alm_jax.targets import call_target, find_target

READERS: Mapping[str, Callable[..., Any]] = {
    "assets": io.read_assets,
    "assumptions": io.read_assumptions,
    "book": io.read_book,
    "breakeven": partial(io.read_curve, name="breakeven"),
    "candidates": partial(io.read_assets, name="candidates"),
    "correlation": io.read_correlation,
    "liability_curve": partial(io.read_curve, name="liability_curve"),
    "transitions": io.read_transitions,
    "calibration": io.read_calibration,
    "cashflows": io.read_cashflows,
    "census": io.read_census,
    "curve": io.read_curve,
    "exits": io.read_exits,
    "fund_map": io.read_fund_map,
    "holdings": io.read_holdings,
    "implied_volatility": io.read_implied_volatility,
    "improvement": io.read_improvement,
    "improvement_female": partial(io.read_improvement, name="improvement_female"),
    "mortality": io.read_mortality,
    "mortality_female": partial(io.read_mortality, name="mortality_female"),
    "levels": io.read_index_levels,
    "positions": io.read_hedge_positions,
    "volatilities": io.read_volatilities,
    "options": io.read_options,
    "policies": io.read_policies,
    "prices": io.read_price_histories,
    "product_table": io.read_product_table,
    "rates": io.read_yields,
    "returns": io.read_returns,
    "robustness_scenarios": io.read_scenarios,
    "scenarios": io.read_scenarios,
    "surrender_table": io.read_surrender_table,
    "swaptions": io.read_swaptions,
}


def read_input(settings: Any, name: str, **more: Any) -> Any:
    """What its reader gives, or None if the input is not given. `more` are keywords for the reader."""
    if (path := getattr(settings.inputs, name, None)) is None:
        return None
    is_dated = name == "cashflows" and hasattr(settings.inputs, "assets")  # A balance sheet keeps each payment's day.
    return (io.read_liability_flows if is_dated else READERS[name])(
        path, **dict(getattr(settings.read, name)) | _context(settings, name, more) | more
    )


def _context(settings: Any, name: str, given: Mapping[str, Any]) -> dict[str, Any]:
    """What a reader takes from the other settings and inputs."""

    def other(name: str) -> Any:
        return given[name] if name in given else read_input(settings, name)

    match name:
        case "book":
            fund_map = read_input(settings, "fund_map")
            return {
                "assume": settings.read.book.assume.model_dump(exclude_none=True),
                "funds": () if fund_map is None else fund_map.attrs.get("funds", ()),
                "product_table": other("product_table"),
                "own_products": own_products(settings.env.products),
                "keep": settings.own_columns,
            }
        case "product_table":
            return {"surrender_table": other("surrender_table")}
        case "swaptions":
            return {"curve": other("curve")}
        case "holdings":
            return {"kinds": {asset: own.kind for asset, own in settings.env.assets.items()}}
        case "assets" | "candidates":
            return {"currency": settings.env.currency}
        case "cashflows" if hasattr(settings.inputs, "assets"):
            return {"valuation_date": settings.env.valuation_date or settings.read.cashflows.valuation_date}
        case "census":
            return {"valuation_date": settings.env.valuation_date, "occupations": len(settings.env.rules.turnover)}
        case "mortality" | "improvement" if hasattr(settings.inputs, "census"):
            return {"sex": "M"}
    return {}


def own_products(named: Mapping[str, Mapping[str, Any]]) -> dict[str, Product]:
    """Each `_target_` is a rider's class, or a function that gives a `Product`."""
    products = {}
    for code, given in named.items():
        target = find_target(given["_target_"], f"env.products.{code}._target_")
        is_a_rider = isinstance(target, type) and issubclass(target, Clause) and len(given) == 1
        products[code] = Product((target,)) if is_a_rider else call_target(given, f"env.products.{code}")  # type: ignore[arg-type]
    return products


def read_payments(settings: Any) -> Any:
    """`inputs.cashflows`, by year from today. Calendar years that start later are not moved to today unasked."""
    payments = read_input(settings, "cashflows")
    first_year = payments.attrs.get("first_year", 0)
    is_a_new_run = settings.policy is None and not settings.resume
    if is_a_new_run and first_year > datetime.date.today().year + 1:
        raise InputError(f"{settings.inputs.cashflows}: it starts in {first_year}. {ask_for_the_date(first_year)}")
    return payments.to_numpy()


@contextmanager
def refusing_every_input(settings: Any, readings: Sequence[Reading]) -> Iterator[None]:
    """Add to a refusal those of the inputs that it came before, so that one run shows all that is wrong."""
    try:
        yield
    except InputError as first:
        opened, refusals = {reading.name for reading in readings}, [str(first)]
        for name in (name for name, _ in settings.inputs if name in READERS and name not in opened):
            try:
                with quietly():
                    read_input(settings, name)
            except InputError as error:
                refusals.append(str(error))
        if len(set(refusals)) == 1:
            raise
        raise InputError("\n".join(dict.fromkeys(refusals))) from None


@contextmanager
def quietly() -> Iterator[None]:
    """Read with no note, warning or record."""
    logger = logging.getLogger("alm_jax.io")
    was_disabled, logger.disabled = logger.disabled, True
    try:
        with warnings.catch_warnings(action="ignore"), recording([]):
            yield
    finally:
        logger.disabled = was_disabled
