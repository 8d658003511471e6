"""The part of the valuation's report that says why the figure moved."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
import pandas as pd

from alm_jax.valuation import Movement
from experiments.book.valuation.names import EXITS_AND_ENTRIES, MOVEMENT
from experiments.book.valuation.previous import Previous
from experiments.report import plots
from experiments.report.content import Figure, Section, Table
from experiments.report.digits import rounded

_WORTH_A_LOOK = 0.25
"""The share of all the steps' sizes above which the unexplained one is pointed out."""


class MovementPart(NamedTuple):
    finding: str
    picture: Figure
    section: Section


def movement_part(
    previous: Previous, movement: Movement, apart: Mapping[str, np.ndarray], has_each: bool
) -> MovementPart:
    amounts, errors = pd.Series(movement.amounts), pd.Series(movement.stderr | {"opening": previous.stderr})
    steps = amounts.drop(["opening", "closing"])
    caption = (
        "Each step is the change from the one before, on the same random numbers, and the steps add up to the whole "
        "change. A step's size depends on the order."
        + " The file movement_by_contract.csv has each contract."
        * has_each
    )
    frame = pd.DataFrame({"amount": amounts, "amount_stderr": errors})
    table = Table(
        "movement", frame, "The movement since the previous valuation", caption, MOVEMENT, ["amount"], None, "step"
    )

    change, time = steps.sum(), f"{previous.months} month{'s' * (previous.months != 1)} earlier"
    finding = f"The previous valuation, {time}, gave {table.text('opening', 'amount')}. "
    if steps.any():
        largest, size = str(steps.abs().idxmax()), rounded(abs(change), errors[steps.index].max())
        finding += (
            f"The net liability has {'risen' if change > 0 else 'fallen'} by {size}. "
            f"The largest step is {MOVEMENT.quoted(largest)}, at {table.text(largest, 'amount')}."
        )
        if largest != "unexplained":
            finding += f" What is left unexplained is {table.text('unexplained', 'amount')}."
        if abs(steps["unexplained"]) > _WORTH_A_LOOK * steps.abs().sum():
            finding += " So much is unexplained that the returns and the two books should be checked."
    else:
        finding += "Nothing has changed since."

    status, rolled = movement.contracts["status"], previous.steps.rolled
    counts = {name: int(np.sum(status == name)) for name in ("stayed", "left", "new")}
    text = (
        f"Of the earlier book's rows, {counts['stayed']:,} are still there and {counts['left']:,} have left. "
        f"{counts['new']:,} are new. With the actual returns, the earlier book was expected to pay claims of "
        f"{rolled.claims:,.0f} in that time, and to earn rider charges of {rolled.charges:,.0f}. A claim that is paid "
        "lowers the net liability, and a charge that is received raises it, so the movement alone is no profit or loss."
    )
    picture = plots.lead_figure(
        "From the previous net liability to today's. Each bar between them starts where the one above it ends.",
        plots.waterfall(MOVEMENT.named(dict(amounts)), xlabel="Net liability"),
    )
    of_the_parts = (
        f"These add up to the step {MOVEMENT.quoted('book')}. "
        "Deaths and lapses are those that inputs.exits lists, less "
        "those that were expected."
        + " No exit is listed, so they only put the expected ones back."
        * (not previous.causes)
    )
    rows = {name: {"amount": amounts.sum()} for name, amounts in apart.items()}
    parts = Table.from_rows(
        "movement_of_the_book",
        rows,
        "Deaths, lapses and new business",
        of_the_parts,
        EXITS_AND_ENTRIES,
        row_name="step",
    )
    return MovementPart(finding, picture, Section("Movement", [table, parts, text]))
