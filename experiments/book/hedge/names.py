"""The plain names of a book hedge's strategies, instruments and columns."""

from alm_jax.hedging import Instruments
from experiments.report.names import Column, Names

NAMES = Names(
    {
        "unhedged": "No hedge",
        "delta": "Delta",
        "delta_rho": "Delta and Rho",
        "min_variance": "Minimum variance",
        "delta_rho_vega": "Delta, Rho and Vega",
        "key_rate": "Key rates",
        "learned": "Learned",
    },
    {
        "rmse": Column("Root mean square"),
        "sd": Column("Standard deviation"),
        "cte95": Column("Mean loss in the worst 5%"),
        "costs": Column("Mean costs"),
        "effectiveness": Column("Effectiveness", share=True),
        "rmse_ratio": Column("Root mean square, over the row before"),
        "cte95_ratio": Column("Worst 5%, over the row before"),
        "share_of_gain": Column("Share of the gain over Delta and Rho", share=True, digits=2),
        "equity": Column("Equity", share=True, digits=2),
        "rates": Column("Rates", share=True, digits=2),
        "volatility": Column("Volatility", share=True, digits=2),
        "rest": Column("The rest", share=True, digits=2),
        "value_fitted": Column("Net liability, fitted", digits=5),
        "value_revalued": Column("Net liability, revalued"),
        **{
            f"{key}_{how}": Column(f"{greek}, {how}")
            for key, greek in {"delta": "Delta", "rho": "Short-rate Rho", "vega": "Spot Vega"}.items()
            for how in ("fitted", "revalued")
        },
        **{f"delta_rho_{how}": Column(f"P&L of Delta and Rho, {how}") for how in ("fitted", "revalued")},
        **{f"learned_{how}": Column(f"P&L of Learned, {how}") for how in ("fitted", "revalued")},
    },
)

STRATEGIES = NAMES.named(
    {
        "unhedged": "The net liability is held in cash, and nothing is traded.",
        "delta": "Futures offset the book's sensitivity to each index.",
        "delta_rho": "As Delta, and a bond offsets its sensitivity to interest rates. This is common practice.",
        "min_variance": "The same instruments, with more futures sold to allow for volatility rising as equities fall.",
        "delta_rho_vega": "As Delta and Rho, and a variance swap offsets the book's sensitivity to volatility.",
        "key_rate": "As Delta, Rho and Vega, with two rungs of the ladder that offset a twist of the curve too.",
        "learned": "A small network starts from the best of these, and moves and sizes its no-trade bands each month.",
    }
)


def instrument_names(instruments: Instruments) -> Names:
    labels = [f"Future on {name}" for name in instruments.names[: len(instruments.futures)]]
    of_rates = zip(instruments.names[len(labels) :], instruments.bond_terms, strict=False)
    labels += [f"{term:g}-year {name.partition('_')[0]}" for name, term in of_rates]
    labels += [f"{term:g}-year variance swap" for term in instruments.swap_terms]
    columns = {key: Column(label) for key, label in NAMES.rows.items()}
    return Names(dict(zip(instruments.names, labels, strict=True)), columns, "Instrument")
