"""The parts that every report is made of."""

import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from experiments.book.valuation.names import VALUES, stress_names
from experiments.book.valuation.settings import Stress
from experiments.frame.console import print_report
from experiments.papers.annuity import history_report
from experiments.papers.annuity.history import Replays
from experiments.report.content import Report, Section, Table
from experiments.report.names import Column, Names


def table_of(row, **options):
    names = Names(columns={"paid": Column("Paid", share=True), "count": Column("Count", digits=None)})
    return Table.from_rows("table", {"row": row}, "Title", "Caption.", names, **options)


@pytest.mark.parametrize(
    ("row", "cells"),
    [
        ({"mean": -7.06412, "mean_se": 0.0312}, ["−7.06 ± 0.03"]),
        ({"mean": 0.379412, "mean_se": 0.00141}, ["0.3794 ± 0.0014"]),
        ({"net_liability": 29_714_321.0, "stderr": 412_345.0}, ["29,700,000 ± 400,000"]),
        ({"paid": 0.93417, "paid_se": 0.0025}, ["93.4% ± 0.2%"]),
        ({"ratio": 1.04321, "low": 0.9712, "high": 1.1234}, ["1.04", "0.97", "1.12"]),
        ({"mean": -0.0004, "mean_se": 0.03, "count": 123_456, "worst": -12.3456}, ["0.00 ± 0.03", "123,456", "−12.3"]),
        ({"net_liability": 1234.5678, "stderr": 1e-12}, ["1,230"]),
    ],
)
def test_a_figure_has_the_digits_that_its_error_supports(row, cells):
    assert list(map(str, table_of(row).as_text().rows[0][1])) == cells


def test_the_terminal_fits_100_columns_and_cuts_no_number(capsys):
    row = {f"figure {i}": -1e12 * i for i in range(1, 7)} | {f"figure {i}_se": 3e9 for i in range(1, 7)}
    table = Table.from_rows("t", {"[red]a name " * 12: row}, "Title", "", Names(), list(row)[:6])
    print_report(Report("Title", ["word " * 80], None, [Section("", [table])]), Path("report.html"))
    printed = capsys.readouterr().out
    assert max(map(len, printed.splitlines())) <= 100
    assert all(f"−{i},000,000,000,000 ± 3,000,000,000" in printed for i in range(1, 7))
    assert printed.count("[red]a") >= 12


def replays_of(**pnls):
    return Replays(pnls, {}, overlap=12, term=1.0)


def contracts(**columns):
    months = pd.date_range("2000", periods=len(columns["unhedged"]), freq="MS").strftime("%Y-%m-%d")
    return pd.DataFrame(columns, months)


def test_a_finding_owns_up_when_no_hedge_at_all_did_best():
    noise = np.random.default_rng(0).standard_normal(48)
    pnl = contracts(adaptive=0.5 + 0.4 * noise, delta_fixed=0.6 + 0.5 * noise, unhedged=2.4 + 0.1 * noise)
    replays = replays_of(rising=pnl)
    finding = history_report.finding(
        history_report.compare_contracts("history", replays.pnls, replays, 0), replays, "adaptive"
    )
    assert "unhedged beat every hedge on standard deviation and worst P&L" in finding
    assert re.search(r"which is worse than the [\d.]+ of “Unhedged”", finding)


def test_pooling_a_history_with_its_copy_makes_it_no_surer():
    pnl = contracts(unhedged=np.random.default_rng(0).standard_normal(50).repeat(6))
    alone, pooled = (
        history_report.compare_contracts("history", replays.pnls, replays, 0)
        for replays in (replays_of(a=pnl), replays_of(a=pnl, b=pnl))
    )
    assert pooled.summary["unhedged"]["count"] == 600
    assert pooled.error("mean", "unhedged") == pytest.approx(alone.error("mean", "unhedged"))


def test_products_and_stresses_are_spelled_out():
    assert VALUES.row("DBRU") == "Death benefit, roll-up (DBRU)"
    assert VALUES.row("DBWB") == "Death and withdrawal benefit, step-up (DBWB)"
    assert VALUES.row("MBRP") == "Maturity benefit, return of premium (MBRP)"
    stresses = {"equity_down_30": Stress(equity=-0.4), "both": Stress(rates=0.005, mortality=0.8)}
    assert list(stress_names(stresses).values()) == [
        "Equities down 40%",
        "Interest rates up 50 basis points and mortality down 20%",
    ]
