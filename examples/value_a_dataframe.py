"""Value a book that is held in a DataFrame, and plot its expected cash flows."""

import numpy as np
import pandas as pd

from experiments import run_study

book = pd.DataFrame(
    {
        "id": ["A1", "A2", "A3"],
        "product": ["MBRP", "DBSU", "WBRP"],  # maturity, death and withdrawal guarantees
        "sex": ["F", "M", "F"],
        "age": [55, 62, 48],
        "term": [10, 8, 20],  # years left
        "account_value": [100_000, 250_000, 80_000],
        "guarantee": [110_000, 240_000, 95_000],
        "rider_charge": [0.005, 0.003, 0.008],  # of the account, each year
    }
)
result = run_study("va_valuation", inputs={"book": book}, settings={"env.lapse_rates": [0.03], "stress": False})
totals = result.tables["totals"]
print(totals[["net_liability", "stderr", "delta"]].round())

flows = result.details["cashflows"]
assert np.isclose(flows["pv_living"].sum(), totals.loc["book", "living"], rtol=1e-4)

yearly = flows.groupby(flows["month"] // 12)[["death", "living", "charges"]].sum()
axes = yearly.plot.bar(xlabel="Whole years from today", ylabel="Expected amount")
axes.figure.savefig(result.folder / "cashflows.png", bbox_inches="tight")
print(f"The picture and the full report are in {result.folder}")
