"""The valuation's products, figures and stresses in plain words."""

from collections.abc import Mapping
from typing import Any

from alm_jax.actuarial.products import Catalogue, Product, catalogue
from experiments.report.names import Column, Names, listed


def product_name(code: str, product: Product) -> str:
    """As in `Death and income benefit, step-up (DBIB)`."""
    *riders, rule = (getattr(clause, "title", clause.__name__) for clause in (*product.riders, product.base_rule))
    what = f"{listed(riders)} benefit, {rule}" if product.needs_a_base else f"{listed(riders)} annuity"
    return f"{what[0].upper()}{what[1:]} ({code})"


def with_products(names: Names, products: Catalogue) -> Names:
    """With a user's own among its rows."""
    return names.plus({code: product_name(code, product) for code, product in products.items()})


def stress_names(stresses: Mapping[str, Any]) -> dict[str, str]:
    """Each by what it does, which holds whatever its key says. Two that do the same keep their keys as well."""

    def describe(stress: Any) -> str:
        shifts = {
            "equities": (100 * stress.equity, "%"),
            "volatility": (100 * stress.volatility, " points"),
            "interest rates": (10_000 * stress.rates, " basis points"),
            "mortality": (100 * (stress.mortality - 1), "%"),
            "lapses": (100 * (stress.lapse - 1), "%"),
        }
        moves = [f"{what} {'up' if by > 0 else 'down'} {abs(by):g}{unit}" for what, (by, unit) in shifts.items() if by]
        return listed(moves or ["no change"]).capitalize()

    texts = {key: describe(stress) for key, stress in stresses.items()}
    return {key: text if list(texts.values()).count(text) == 1 else f"{text} ({key})" for key, text in texts.items()}


VALUES = Names(
    {"book": "The whole book"} | {code: product_name(code, product) for code, product in catalogue().items()},
    {
        "net_liability": Column("Net liability", digits=None),
        "death": Column("Death guarantees", digits=None),
        "living": Column("Living guarantees", digits=None),
        "charges": Column("Rider charges", digits=None),
        "surrender": Column("Surrender charges", digits=None),
        "delta": Column("Delta", digits=None),
        "change": Column("Change", digits=None),
        "contracts": Column("Rows of the book", digits=None),
        "policies": Column("Policies", digits=None),
    },
    "Product",
)
DISTRIBUTION = {
    "mean": Column("Mean"),
    "sd": Column("Standard deviation"),
    "p50": Column("Median"),
    **{f"p{level:02d}": Column(f"{level}th percentile") for level in (5, 70, 95, 99)},
    "cte70": Column("Mean of the costliest 30%"),
    "worst": Column("Costliest scenario"),
}
GREEKS = {"delta": "index level", "vega": "volatility", "rho": "interest rate"}
REFERENCE = VALUES.plus(
    columns={
        "ours": Column("Net liability here", digits=None),
        "reference": Column("The file's value", digits=None),
        "difference": Column("Difference", digits=None),
        "correlation": Column("Correlation by contract"),
    }
)
MOVEMENT = Names(
    {
        "opening": "Previous net liability",
        "model": "Today's code and random numbers",
        "time": "Time passing as expected",
        "equity": "Actual returns of the indices",
        "rates": "Today's yield curve",
        "volatility": "Today's volatilities and other market terms",
        "basis": "Today's mortality and behaviour",
        "book": "Actual exits and new contracts",
        "unexplained": "Unexplained",
        "closing": "Today's net liability",
    },
    {"amount": Column("Amount", digits=None)},
    "Step",
)
EXITS_AND_ENTRIES = Names(
    {
        "deaths": "Deaths, less those expected",
        "lapses": "Lapses, less those expected",
        "other_exits": "Exits of another cause, or of none that is given",
        "new_business": "New business",
    },
    MOVEMENT.columns,
    "Part",
)
