"""The plain names of a book's capital figures."""

from experiments.book.valuation.names import VALUES
from experiments.report.names import Column, Names

CAPITAL = Names(
    {
        "proxy": "One year, by the proxy",
        "nested": "One year, by full revaluation",
        "hedged": "One year, with the hedge",
        "standard_formula": "Standard formula",
    },
    {"amount": Column("Capital")},
    "Method",
)
RESERVE = Names(
    {"unhedged": "No hedge", "best_efforts": "Hedged, with full credit", "hedged": "Hedged, with the error factor"},
    {"cte70": Column("CTE 70"), "cte98": Column("CTE 98"), "c3": Column("C-3 capital")},
    "Reserve",
)
RISKS = Names(
    {
        "equity": "Equity",
        "rates": "Rates",
        "volatility": "Volatility",
        "costs": "The hedge's costs",
        "rest": "The rest",
        "total": "In all",
    },
    {"nested": Column("No hedge"), "hedged": Column("With the hedge")},
    "Risk",
)
PRODUCTS = Names(VALUES.rows, {"amount": Column("Capital"), "share": Column("Share", share=True, digits=4)}, "Product")
CHARGES = Names(
    {
        "interest_up": "Rates rise",
        "interest_down": "Rates fall",
        "interest": "Interest: the worse of those",
        "equity_type_1": "Equities of type 1 fall",
        "equity_type_2": "Equities of type 2 fall",
        "equity": "Equity: those two combined",
        "market": "The market module",
        "mortality": "Death rates rise",
        "longevity": "Death rates fall",
        "catastrophe": "A year of extra deaths",
        "lapse_up": "Lapses rise",
        "lapse_down": "Lapses fall",
        "lapse_mass": "Many lapse at once",
        "lapse": "Lapse: the worst of those three",
        "life": "The life module",
        "total": "Both modules combined",
    },
    {"amount": Column("Charge")},
    "Shock or module",
)
VALIDATION = Names(
    {"all": "All that were revalued", "validation": "Those chosen for validation"},
    {
        "scenarios": Column("Scenarios", digits=None),
        "mean_gap": Column("Mean gap"),
        "rms_gap": Column("Root mean square gap"),
        "rms_noise": Column("That of sampling noise alone"),
        "largest_gap": Column("Largest gap"),
    },
    "Year's ends",
)
