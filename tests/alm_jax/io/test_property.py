"""Rename, reorder and damage a clean file at random. Every reader must give the same figures, warn, or refuse."""

import csv
import io as memory
import os
import warnings

import numpy as np
import pandas as pd
import pytest

from alm_jax import InputError, InputWarning, io

ROWS = range(8)
DAYS = [f"2024-01-{day}" for day in (15, 16, 17, 18, 19, 22, 23, 24)]
KINDS = {kind: kind for kind in ("cash", "equity", "bond")}
VARIANTS = int(os.environ.get("ALM_JAX_VARIANTS", 40))


def rising(first, step, digits=4):
    return [f"{first + step * (row + row % 3 / 4):.{digits}f}" for row in ROWS]


def numbers_in(frame):
    """Its rows in one order, whichever they came in."""
    numbers = pd.DataFrame(frame).select_dtypes("number").sort_index(axis=1)
    return numbers.sort_values(list(numbers)).to_numpy()


def by_date(figures):
    return numbers_in({"day": figures.index.day_of_year, "figure": figures.to_numpy()})


def quotes(*fields):
    return lambda read: numbers_in({name: getattr(read, name) for name in fields})


# For each reader: a clean table, the reader, and the figures of what it gives.
CLEAN = {
    "assets": (
        {"id": [f"A{row}" for row in ROWS], "kind": ["government", "corporate"] * 4, "rating": ["AA", "BBB-"] * 4}
        | {"face": rising(4000, 200, 0), "coupon": rising(0.02, 0.002), "frequency": list("12121212")}
        | {"maturity": rising(2, 2, 2), "price": rising(95, 1, 2), "book_value": rising(3900, 210, 0)},
        io.read_assets,
        lambda lines: numbers_in(lines.drop(columns="row").assign(kind=(lines["kind"] + lines["rating"]).map(hash))),
    ),
    "assumptions": (
        {
            "class": [f"class {letter}" for letter in "ABCDEFGH"],
            "mean": rising(0.03, 0.005),
            "volatility": rising(0.05, 0.02),
        },
        io.read_assumptions,
        numbers_in,
    ),
    "policies": (
        {
            "id": [f"P{row}" for row in ROWS],
            "product": ["savings"] * 8,
            "age": rising(40, 3, 0),
            "count": rising(10, 2, 0),
        }
        | {"account": rising(20_000, 700, 2), "guarantee": rising(0.005, 0.002), "term": rising(5, 2, 0)},
        io.read_policies,
        lambda points: numbers_in(points.drop(columns="row")),
    ),
    "liability_flows": (
        {"year": list("12345678"), "benefits": rising(1200, 50, 2), "premiums": rising(300, -20, 2)},
        io.read_liability_flows,
        numbers_in,
    ),
    "book": (
        {"id": [f"A{row}" for row in ROWS], "product": ["MBRP", "DBRU"] * 4, "sex": list("MFFMMFMF")}
        | {"age": rising(50, 2, 0), "term": rising(5, 1, 0), "account_value": rising(90_000, 700, 2)}
        | {"guarantee": rising(95_000, 300, 2), "rider_charge": rising(0.005, 0.001), "count": rising(1, 2, 0)}
        | {"roll_up_rate": rising(0.02, 0.002), "deferral": rising(1, 0.4, 0)},
        io.read_book,
        lambda book: numbers_in(
            book.drop(columns="id").assign(female=book["sex"].eq("F") * 1, riders=book["product"].map(hash))
        ),
    ),
    "cashflows": ({"year": list("12345678"), "benefits": rising(1200, 50, 2)}, io.read_cashflows, np.asarray),
    "census": (
        {"sex": list("MFFMMFMF"), "date of birth": [f"19{60 + 3 * row}-06-30" for row in ROWS]}
        | {"date of hire": [f"20{row + 5:02}-01-31" for row in ROWS]}
        | {"date of retirement": [f"20{25 + 3 * row}-06-30" for row in ROWS]}
        | {"salary": rising(40_000, 3000, 0), "occupation": list("12345123"), "weight": rising(2, 1, 0)},
        io.read_census,
        numbers_in,
    ),
    "curve": (
        {"term": ["1", "2", "3", "5", "7", "10", "20", "30"], "spot": rising(0.02, 0.001)},
        io.read_curve,
        lambda curve: curve.discount(np.arange(1, 41)),
    ),
    "exits": (
        {"id": [f"A{row}" for row in ROWS], "cause": ["death", "lapse", "lapse", "other"] * 2},
        io.read_exits,
        lambda causes: np.sort([hash(pair) % 10**6 for pair in causes.items()]),
    ),
    "positions": (
        {"id": [f"A{row}" for row in ROWS], "kind": ["future", "put"] * 4, "index": ["US"] * 8}
        | {"quantity": rising(-40, 12, 0), "multiplier": ["50", "100"] * 4}
        | {"expiry": rising(0.5, 0.25, 2), "strike": rising(4000, 100, 0), "cost": rising(2, 1, 1)},
        io.read_hedge_positions,
        numbers_in,
    ),
    "levels": (
        {"date": DAYS, "US": rising(4700, 11, 2), "SMALL": rising(2100, -7, 2)},
        io.read_index_levels,
        lambda levels: np.sort(levels.to_numpy(), axis=1),
    ),
    "volatilities": (
        {"index": ["US"] * 4 + ["SMALL"] * 4, "term": ["1", "2", "5", "10"] * 2, "volatility": rising(0.2, 0.01)},
        io.read_volatilities,
        numbers_in,
    ),
    "fund_map": (
        {"fund": [str(row + 1) for row in ROWS], "US": [f"0.{row + 1}" for row in ROWS]}
        | {"FIXED": [f"0.{9 - row}" for row in ROWS]},
        io.read_fund_map,
        lambda weights: np.sort(weights.to_numpy(), axis=1),
    ),
    "holdings": (
        {"class": ["bond"] * 8, "face": rising(400, 20, 0), "book_value": rising(390, 21, 0)}
        | {"coupon": rising(0.02, 0.002), "maturity": rising(2, 2, 0)},
        lambda path: io.read_holdings(path, KINDS),
        numbers_in,
    ),
    "implied_volatility": ({"Date": DAYS, "Close": rising(13.2, 0.3, 2)}, io.read_implied_volatility, by_date),
    "improvement": (
        {"age": list(map(str, range(60, 68))), "improvement": rising(0.01, 0.0005)},
        io.read_improvement,
        np.asarray,
    ),
    "mortality": (
        {"age": list(map(str, range(60, 68))), "qx": rising(0.007, 0.0007, 5)},
        io.read_mortality,
        lambda table: np.append(table.ages, table.ultimate),
    ),
    "options": (
        {"term": ["0.5", "1", "2", "5"] * 2, "strike": ["90"] * 4 + ["110"] * 4, "volatility": rising(0.24, -0.01)}
        | {"forward": ["101", "102", "104", "110"] * 2},
        io.read_options,
        quotes("term", "moneyness", "volatility"),
    ),
    "prices": ({"Date": DAYS, "Close": rising(4700, 11, 2)}, io.read_prices, by_date),
    "product_table": (
        {"spec_id": list("ABCDEFGH"), "premium_type": ["SINGLE", "LEVEL"] * 4, "load_prem_rate": rising(0.01, 0.01)},
        io.read_product_table,
        lambda table: np.sort(np.concatenate([np.ravel(x) * 1.0 for x in table if np.asarray(x).dtype.kind in "fib"])),
    ),
    "rates": ({"Date": DAYS, "10 Yr": rising(3.95, 0.02, 2)}, io.read_yields, by_date),
    "returns": (
        {"year": list(map(str, range(2010, 2018))), "stocks": ["0.184", "-0.12", "0.07", "0.21"] * 2}
        | {"bonds": rising(-0.02, 0.01)},
        io.read_returns,
        lambda returns: np.sort(returns.to_numpy(), axis=1),
    ),
    "scenarios": (
        {
            "scenario": list("11112222"),
            "step": list("12341234"),
            "US": rising(-0.03, 0.01),
            "FIXED": rising(-0.002, 0.001),
        },
        io.read_scenarios,
        lambda given: np.sort(given.growth, axis=None),
    ),
    "surrender_table": (
        {"duration": list(map(str, ROWS)), "steep": rising(0.1, -0.01)},
        io.read_surrender_table,
        lambda scales: scales.to_numpy(),
    ),
    "swaptions": (
        {
            "expiry": ["1", "2", "5", "10"] * 2,
            "tenor": ["5"] * 4 + ["10"] * 4,
            "normal_volatility": rising(0.005, 0.0003),
        },
        io.read_swaptions,
        quotes("expiry", "tenor", "volatility"),
    ),
}


class Variant:
    """Each method changes the header and rows in one way."""

    def __init__(self, columns, generator):
        self.header, self.rows = list(columns), [list(row) for row in zip(*columns.values(), strict=True)]
        self.above, self.below, self.generator = [], [], generator

    def pick(self, choices):
        return choices[self.generator.integers(len(choices))]

    def a_row(self):
        """The two ends are where a damaged row could pass for a title or a note."""
        return self.pick([self.rows[0], self.rows[-1], self.pick(self.rows)])

    def restyle_the_headers(self):
        style = self.pick([str.upper, str.title, lambda name: name.replace("_", " "), lambda name: f" {name} "])
        self.header = list(map(style, self.header))

    def rename_a_header(self):
        column = self.pick(range(len(self.header)))
        self.header[column] = self.pick(["X17", "field", f"{self.header[column]}_b", f"old {self.header[column]}"])

    def reorder_the_columns(self):
        order = self.generator.permutation(len(self.header))
        self.header, *self.rows = ([row[i] for i in order] for row in [self.header, *self.rows])

    def reorder_the_rows(self):
        self.rows = [self.rows[i] for i in self.generator.permutation(len(self.rows))]

    def damage_a_cell(self):
        self.a_row()[self.pick(range(len(self.header)))] = self.pick(["#N/A", "#DIV/0!", "#REF!", "tbc", "1O0", "?"])

    def damage_the_last_rows(self):
        column = self.pick(range(len(self.header)))
        for row in self.rows[-self.pick([1, 2, 3]) :]:
            row[column] = self.pick(["#N/A", "#VALUE!"])

    def add_a_column_of_words(self):
        self.header.append("desk")
        for row in self.rows:
            row.append(self.pick(["Total Income", "Sum Assured Plus", "Average Saver", "North"]))

    def add_a_title_and_a_note(self):
        self.above, self.below = [["Quarterly extract"], []], [*self.pick([[[]], []]), ["Source: our own records"]]

    def repeat_the_header(self):
        self.rows.insert(self.pick(range(2, len(self.rows) - 1)), list(self.header))

    def text(self):
        stream = memory.StringIO()
        csv.writer(stream).writerows([*self.above, self.header, *self.rows, *self.below])
        return stream.getvalue()


# In the order in which they can be made.
CHANGES = [
    Variant.restyle_the_headers,
    Variant.rename_a_header,
    Variant.reorder_the_rows,
    Variant.damage_a_cell,
    Variant.damage_the_last_rows,
    Variant.add_a_column_of_words,
    Variant.reorder_the_columns,
    Variant.repeat_the_header,
    Variant.add_a_title_and_a_note,
]


def figures_or_complaint(name, path):
    _, read, figures = CLEAN[name]
    with warnings.catch_warnings():
        warnings.simplefilter("error", InputWarning)
        try:
            return np.asarray(figures(read(path)), float)
        except (InputError, InputWarning) as complaint:
            return complaint


def test_every_reader_of_a_table_is_covered():
    of_no_single_table = {"calibration", "economy", "price_histories", "rules"}
    matrices = {"correlation", "transitions"}  # test_balance_sheet_files.py has their layouts.
    readers = {name.removeprefix("read_") for name in io.__all__ if name.startswith("read_")}
    named_otherwise = {"rates": "yields", "positions": "hedge_positions", "levels": "index_levels"}
    assert readers - of_no_single_table - matrices == {named_otherwise.get(name, name) for name in CLEAN}


@pytest.mark.slow
@pytest.mark.parametrize("name", CLEAN)
def test_a_variant_gives_the_same_figures_a_warning_or_a_refusal(write, name):
    expected = figures_or_complaint(name, write(Variant(CLEAN[name][0], None).text()))
    assert isinstance(expected, np.ndarray), expected
    silent, same = [], 0
    for seed in range(VARIANTS):
        variant = Variant(CLEAN[name][0], generator := np.random.default_rng([seed, *name.encode()]))
        for change in sorted(generator.choice(len(CHANGES), generator.integers(1, 4), replace=False)):
            CHANGES[change](variant)
        found = figures_or_complaint(name, write(variant.text()))
        if isinstance(found, np.ndarray):
            is_same = found.shape == expected.shape and np.allclose(found, expected, rtol=1e-9, equal_nan=True)
            same += is_same
            silent += [variant.text()] * (not is_same)
    assert not silent, f"{len(silent)} variant(s) gave other figures without a word:\n" + "\n".join(silent[:3])
    assert same >= 2  # A reader that refused everything would prove nothing.
