"""Why a book's net liability changed between two valuations."""

import dataclasses
from collections.abc import Callable, Mapping
from functools import partial
from typing import Any, NamedTuple, TypeVar

import numpy as np
from numpy.typing import ArrayLike

from alm_jax.assets import Curve
from alm_jax.valuation.book.contracts import Contracts
from alm_jax.valuation.book.layout import checked_contracts
from alm_jax.valuation.economy import Economy
from alm_jax.valuation.movement.steps import Step, Steps, Valuation, movement_steps
from alm_jax.valuation.results import BookValue
from alm_jax.valuation.valuer import Valuer

Value = TypeVar("Value")
_DATES = np.arange(150 * 12 + 1) / 12


class Movement(NamedTuple):
    """A change in the net liability, step by step, in the book's currency.

    Attributes:
        amounts: `opening`, the change at each step, and `closing`. The first and the changes add up to the last.
        stderr: The standard error of each. It is NaN where the earlier run's scenarios would be needed.
        contracts: The same by contract, as columns for a DataFrame. `revalued` stands for `opening` and `model`.
    """

    amounts: dict[str, float]
    stderr: dict[str, float]
    contracts: dict[str, np.ndarray]


def explain_movement(
    before: Valuation, after: Valuation, months: int, returns: ArrayLike | None = None, opening: float | None = None
) -> Movement:
    """The change from one valuation to a later one, by its causes. It takes up to eight valuations.

    Args:
        before: The earlier valuation. Draw its scenarios with the key and the number of today's.
        after: Today's. Its economy must serve the earlier book too.
        months: The whole months between them.
        returns: Each index's total return over that time, as a fraction, in the order of the earlier fund map's
            columns. By default the indices earned the earlier curve's forward rates.
        opening: The net liability that was reported then, in money. By default what `before` gives now.
    """
    for book, basis, economy in (before, after):
        checked_contracts(book, basis)
        economy.check()

    def value(name: str, contracts: Contracts, economy: Economy) -> BookValue:
        return Valuer(contracts, economy, greeks=False).value()

    steps = movement_steps(before, after, months, returns)
    return add_up(steps, value_steps(steps, value), opening)


def value_steps(steps: Steps, value: Callable[[str, Contracts, Economy], Value]) -> dict[str, Value | None]:
    """Each through `value`, from the last. One that changes nothing is not valued again, and is exactly 0."""
    values: dict[str, Value | None] = {}
    later: tuple[Step, Value | None] | None = None
    for name, step in reversed(steps.by_name.items()):
        if later is not None and _alike(step, later[0]):
            values[name] = later[1]
        else:
            values[name] = None if step.contracts is None else value(name, step.contracts, step.economy)
        later = step, values[name]
    return values


def add_up(steps: Steps, values: Mapping[str, BookValue | None], opening: float | None) -> Movement:
    return Movement(*changes(steps, values, opening), _by_contract(steps.by_name, values))


def changes(
    steps: Steps, values: Mapping[str, BookValue | None], opening: float | None
) -> tuple[dict[str, float], dict[str, float]]:
    """The `amounts` and the `stderr` of a `Movement`."""
    revalued, closing = values["model"], values["unexplained"]
    assert revalued is not None
    level = revalued.net_liability if opening is None else opening
    amounts, errors = {"opening": level}, {"opening": np.nan}
    for earlier, name in zip([None, *steps.by_name], steps.by_name, strict=False):
        own = values[name]
        reached = 0.0 if own is None else own.net_liability
        amounts[name], level = reached - level, reached
        errors[name] = np.nan if earlier is None else _error_of_change(values[earlier], own)
    amounts["closing"], errors["closing"] = level, _error_of_change(None, closing)
    return amounts, errors


def exits_and_entries(steps: Steps, movement: Movement, causes: Mapping[str, str]) -> dict[str, np.ndarray]:
    """The step `book` by contract, in four parts that add up to it. `causes` has `death` or `lapse`, by id.

    `deaths` and `lapses` are those that happened, less those that were expected. Each policy counts at its value after
    the step `basis`.
    """
    columns, earlier, rolled = movement.contracts, steps.by_name["model"].contracts, steps.rolled
    assert earlier is not None
    level = columns["closing"] - columns["unexplained"] - columns["book"]
    rows, expected_to_stay = rolled.rows, rolled.book["count"]
    per_policy = np.divide(level[rows], expected_to_stay, out=np.zeros(len(rows)), where=expected_to_stay > 0)
    expected = {"deaths": np.zeros(len(level)), "lapses": np.zeros(len(level))}
    expected["deaths"][rows] = per_policy * steps.expected_deaths
    expected["lapses"][rows] = per_policy * (earlier["count"][rows] - expected_to_stay - steps.expected_deaths)
    new_business = columns["book"] * (columns["status"] == "new")
    exits = columns["book"] - new_business - expected["deaths"] - expected["lapses"]
    cause = np.array([causes.get(name, "other") for name in columns["id"].tolist()])
    return {
        "deaths": expected["deaths"] + exits * (cause == "death"),
        "lapses": expected["lapses"] + exits * (cause == "lapse"),
        "other_exits": exits * (cause == "other"),
        "new_business": new_business,
    }


def _error_of_change(first: BookValue | None, second: BookValue | None) -> float:
    samples = [(own.scenarios["book"]["net_liability"], own.sampling) for own in (first, second) if own is not None]
    if len(samples) == 2 and len(samples[0][0]) == len(samples[1][0]):
        in_larger_groups = min((sampling for _, sampling in samples), key=lambda own: own.groups(len(samples[0][0])))
        samples = [(samples[1][0] - samples[0][0], in_larger_groups)]
    return float(np.sqrt(sum(sampling.mean_and_error(values)[1] ** 2 for values, sampling in samples)))


def _by_contract(steps: Mapping[str, Step], values: Mapping[str, BookValue | None]) -> dict[str, np.ndarray]:
    """The earlier book's contracts in their order, and then the new ones."""
    old, new = steps["model"].ids, steps["unexplained"].ids
    ids = np.concatenate([old, new[~np.isin(new, old)]])
    order, level = np.argsort(ids), np.zeros(len(ids))
    columns = {"id": ids, "status": np.where(~np.isin(ids, old), "new", np.where(np.isin(ids, new), "stayed", "left"))}
    for name, step in steps.items():
        reached = np.zeros(len(ids))
        if (own := values[name]) is not None:
            reached[order[np.searchsorted(ids, step.ids, sorter=order)]] = own.contracts["net_liability"]
        columns["revalued" if name == "model" else name], level = reached - level, reached
    return columns | {"closing": level}


def _alike(first: Any, second: Any) -> bool:
    """Whether two steps, or any parts of them, hold the same figures to twelve digits."""
    if first is second:
        return True
    if isinstance(first, Contracts) and isinstance(second, Contracts):
        return _alike((first.as_given(), first.basis), (second.as_given(), second.basis))
    if isinstance(first, Curve) and isinstance(second, Curve):
        return _alike(first.discount(_DATES), second.discount(_DATES))
    if isinstance(first, type) or isinstance(second, type):
        return False
    if dataclasses.is_dataclass(first) or dataclasses.is_dataclass(second):
        return type(first) is type(second) and _alike(vars(first) | {"origin": ""}, vars(second) | {"origin": ""})
    if isinstance(first, Mapping) and isinstance(second, Mapping):
        return first.keys() == second.keys() and all(_alike(first[name], second[name]) for name in first)
    if isinstance(first, partial) and isinstance(second, partial):
        return _alike((first.func, first.keywords), (second.func, second.keywords))
    if callable(first) or callable(second):
        return bool(first == second)
    if isinstance(first, tuple) and isinstance(second, tuple):
        return len(first) == len(second) and all(map(_alike, first, second))
    first, second = np.asarray(first), np.asarray(second)
    if first.dtype.kind == second.dtype.kind == "f" and first.shape == second.shape:
        return np.allclose(first, second, rtol=1e-12, atol=0, equal_nan=True)
    return np.array_equal(first, second)
