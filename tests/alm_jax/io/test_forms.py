"""Known tables written in random mixes of the forms that users' files take, and then damaged at random."""

import contextlib
import csv
import datetime
import gzip
import io as memory
import re
import zipfile
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pytest

from alm_jax import InputError, io, limits

pytestmark = pytest.mark.filterwarnings("ignore::alm_jax.InputWarning")
DATES = [datetime.date(2020, 1, 27) + datetime.timedelta(days) for days in range(8)]
AMOUNTS = [1234.56 + 111.11 * row for row in range(8)]
SHARES = [0.0125, -0.005, 0.03, 0.0075, -0.0225, 0.01, 0.0, 0.045]
RISING = [0.0125 + 0.005 * row for row in range(8)]

# For each reader: its columns, each with the headers that it may go by; a function of the result; and its value.
CASES = {
    "prices": (
        {("Date", "Trade Date"): DATES, ("Close", "Closing Price", "Last"): AMOUNTS},
        lambda path: [*io.read_prices(path), *(date.toordinal() for date in io.read_prices(path).index)],
        [*AMOUNTS, *(date.toordinal() for date in DATES)],
    ),
    "returns": (
        {("Date", "Period"): DATES, ("Stocks",): SHARES},
        lambda path: io.read_returns(path).iloc[:, 0],
        SHARES,
    ),
    "mortality": (
        {("Age", "Attained Age"): list(range(60, 68)), ("qx", "Mortality Rate"): RISING},
        lambda path: io.read_mortality(path).q(range(60, 68)),
        RISING,
    ),
    "curve": (
        {("Term", "Maturity"): list(range(1, 9)), ("Spot Rate", "Zero"): SHARES},
        lambda path: io.read_curve(path).discount(np.arange(1, 9)),
        (1 + np.array(SHARES)) ** -np.arange(1.0, 9),
    ),
    "cashflows": ({("Year",): list(range(2030, 2038)), ("Benefits", "Cash Flow"): AMOUNTS}, io.read_cashflows, AMOUNTS),
    "book": (
        {("Id", "Policy Number"): [f"Zoé-{row}" for row in range(8)], ("Age",): [50] * 8, ("Term",): [9] * 8}
        | {("Account Value", "Fund Value"): AMOUNTS, ("Guarantee", "Sum Assured"): AMOUNTS, ("Rider Fee",): RISING},
        lambda path: (
            io.read_book(path)
            .set_index("id")
            .loc[[f"Zoé-{row}" for row in range(8)], ["account_value", "rider_charge"]]
        ),
        np.transpose([AMOUNTS, RISING]),
    ),
}


def in_a_random_form(columns, generator):
    def pick(*choices):
        return choices[generator.integers(len(choices))]

    container, delimiter = pick("text", "text", "text", "gzip", "xlsx", "parquet"), pick(",", ";", "\t", "aligned")
    decimal, thousands = pick((".", ""), (".", ","), (",", ""), (",", "."), (",", "\u00a0"))
    date_form = pick("%Y-%m-%d", "%d/%m/%Y", "%m/%d/%Y", "%d.%m.%Y", "%d-%b-%y", "%B %d, %Y", "%Y%m%d", "serial")
    currency, percent, brackets = pick("{}", "${}", "{} €"), pick(True, False), pick(True, False)

    def written(value):
        if isinstance(value, datetime.date):
            return (
                str((value - datetime.date(1899, 12, 30)).days) if date_form == "serial" else value.strftime(date_form)
            )
        if not isinstance(value, float):
            return str(value)
        text = (
            currency.format(f"{value:,.2f}")
            if value > 1
            else f"{100 * abs(value):.2f}%"
            if percent
            else f"{abs(value):.4f}"
        )
        text = text.translate({ord(","): thousands, ord("."): decimal})
        return text if value >= 0 else f"({text})" if brackets else f"-{text}"

    case = pick(str.upper, str.lower, lambda name: name.replace(" ", "_"), str)
    frame = pd.DataFrame({case(pick(*names)): values for names, values in columns.items()})
    frame = frame.iloc[:: pick(1, -1), generator.permutation(frame.shape[1])]
    if container == "parquet":
        return frame.to_parquet(index=False)
    rows = [
        list(frame.columns),
        *(frame.astype(object) if container == "xlsx" else frame.map(written)).to_numpy().tolist(),
    ]
    if pick(True, False):
        rows.insert(4, [])
    rows = pick([], [["Résumé for the board"], []]) + rows + pick([], [[], ["Source: our own records"]])
    if container == "xlsx":
        book, stream, margin = openpyxl.Workbook(), memory.BytesIO(), pick([], [None])
        for row in rows:
            book.active.append(margin + row)
        book.save(stream)
        return stream.getvalue()
    stream, ending = memory.StringIO(), pick("\n", "\r\n", "\r")
    if delimiter == "aligned":
        stream.writelines("".join(cell.rjust(26) for cell in row) + ending for row in rows)
    else:
        margin = pick([], [""])
        csv.writer(stream, delimiter=delimiter, lineterminator=ending).writerows(margin + row for row in rows)
    data = stream.getvalue().encode(pick("utf-8", "utf-8-sig", "utf-16", "utf-16-le", "cp1252"))
    return gzip.compress(data) if container == "gzip" else data


@pytest.mark.parametrize("name", CASES)
def test_any_mix_of_forms_reads_as_the_clean_table(write, name):
    columns, read, expected = CASES[name]
    for seed in range(40):
        content = in_a_random_form(columns, np.random.default_rng([seed, len(name)]))
        np.testing.assert_allclose(read(write(content)), expected, atol=1e-9, err_msg=f"seed {seed}")


EXAMPLES = dict(
    re.findall(
        r"## `(\w+)`\n\n```csv\n(.*?)```", (Path(__file__).parents[3] / "docs" / "inputs.md").read_text(), re.DOTALL
    )
)
READERS = {name: getattr(io, f"read_{name}") for name in EXAMPLES if hasattr(io, f"read_{name}")} | {
    "positions": io.read_hedge_positions,
    "levels": io.read_index_levels,
    "rates": io.read_yields,
    "scenarios": lambda path: io.read_scenarios(path).growth,
    "holdings": lambda path: io.read_holdings(path, {kind: kind for kind in ("cash", "equity", "bond")}),
}
DEBRIS = [
    b"",
    b",",
    b";",
    b"\n",
    b'"',
    b"-",
    b"0",
    b".",
    b"%",
    b"e999",
    b"\xff",
    b"\0",
    b" ",
    b"x",
    b"99999999999",
    "٣".encode(),
]


@pytest.mark.parametrize("name", EXAMPLES)
def test_the_manuals_example_reads_and_damage_gives_only_input_errors(write, name):
    example, generator = EXAMPLES[name].encode(), np.random.default_rng(len(name))
    result = READERS[name](write(example))
    assert not isinstance(result, pd.DataFrame | pd.Series) or len(result) == example.count(b"\n") - 1
    others = [text.encode() for text in EXAMPLES.values()]
    for attempt in range(50):
        content = in_a_random_form(CASES[name][0], generator) if name in CASES and attempt % 3 == 0 else example
        for _ in range(generator.integers(1, 4)):
            at = generator.integers(len(content) + 1)
            content = (
                content[:at] + DEBRIS[generator.integers(len(DEBRIS))] + content[at + generator.choice([0, 1, 5, 40]) :]
            )
        with contextlib.suppress(InputError):
            READERS[name](write(others[attempt] if attempt < len(others) else content))


def test_a_long_file_keeps_its_row_numbers_and_loses_no_row(write):
    rows = [f"{number},50,9,100,100" for number in range(1, 6001)]
    head, foot = ["Extract", "", "id,age,term,account_value,guarantee"], ["Total,,,600000,600000"]
    assert list(io.read_book(write("\n".join(head + rows + foot)))["id"]) == list(range(1, 6001))
    rows[2999] = "3000,50,9,１００x,100"  # noqa: RUF001
    with pytest.raises(InputError, match="row 3003, column account_value"):
        io.read_book(write("\n".join(head + rows + foot)))


def test_limits_refuse_before_the_memory_is_taken(write, monkeypatch):
    book, stream = openpyxl.Workbook(), memory.BytesIO()
    book.active["A1"] = book.active["XFD1000000"] = 1
    book.save(stream)
    with pytest.raises(InputError, match="number of cells is over the limit"):
        io.read_prices(write(stream.getvalue()))

    monkeypatch.setattr(limits, "FILE_BYTES", 10**5)
    with zipfile.ZipFile(stream := memory.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("xl/sharedStrings.xml", b"0" * 10**6)
    for content in (b"0" * 10**6, gzip.compress(b"0" * 10**6), stream.getvalue()):
        with pytest.raises(InputError, match="size in bytes is over the limit of 100,000"):
            io.read_prices(write(content))
    monkeypatch.setattr(limits, "ROWS", 3)
    with pytest.raises(InputError, match="number of rows"):
        io.read_prices(write(EXAMPLES["prices"]))
