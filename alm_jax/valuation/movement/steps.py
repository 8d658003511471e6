"""The books and markets that lead from one valuation to a later one, each a single change from the one before."""

from functools import partial
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from alm_jax.actuarial.book_fields import FIELDS, OWN
from alm_jax.errors import InputError, warn
from alm_jax.valuation.book.basis import Basis
from alm_jax.valuation.book.columns import goes_by, names_in
from alm_jax.valuation.book.contracts import Book, Contracts
from alm_jax.valuation.book.layout import Layout
from alm_jax.valuation.book.selection import by_id
from alm_jax.valuation.economy import Economy
from alm_jax.valuation.movement.roll import RolledBook, roll_with_deaths

_HALF_A_MONTH = 1 / 24


class Valuation(NamedTuple):
    """All that decides a net liability.

    Attributes:
        book: A DataFrame or a dict of arrays, with a row for each contract. Each needs an `id` of its own.
        basis: Mortality, lapses and the length of the projection.
        economy: The curve, the scenarios and the fund map.
    """

    book: Book
    basis: Basis
    economy: Economy


class Step(NamedTuple):
    """One valuation on the way. `contracts` is None if none is left."""

    ids: np.ndarray
    contracts: Contracts | None
    economy: Economy


class Steps(NamedTuple):
    """What `movement_steps` gives.

    Attributes:
        by_name: What is valued after each step, in order. The last is today's valuation.
        rolled: The earlier book, rolled on with the actual returns.
        expected_deaths: On the way, in each of its rows.
    """

    by_name: dict[str, Step]
    rolled: RolledBook
    expected_deaths: np.ndarray


def movement_steps(before: Valuation, after: Valuation, months: int, returns: ArrayLike | None = None) -> Steps:
    """Roll the earlier book on, match it with today's, and check that every step can be valued.

    Args:
        before: The earlier valuation. Draw its scenarios with the key and the number of today's.
        after: Today's. Its economy must serve the earlier book too.
        months: The whole months between them.
        returns: Each index's total return over that time, as a fraction, in the order of the earlier fund map's
            columns. By default the indices earned the earlier curve's forward rates.
    """
    old_ids, new_ids = _ids(before.book, "earlier"), _ids(after.book, "later")
    opening = _step("the earlier book", old_ids, before.book, before.basis, before.economy)
    closing = _step("the book", new_ids, after.book, after.basis, after.economy)
    assert opening.contracts is not None
    assert closing.contracts is not None
    _check_that_they_match(old_ids, opening.contracts, new_ids, closing.contracts)
    if months < 0 or months != int(months):
        raise InputError(f"{months} is not a whole number of months, of 0 or more, between the two valuations.")
    actual = _checked_returns(returns, before.economy)

    unmoved = RolledBook(opening.contracts.as_given(), np.arange(len(old_ids)), 0.0, 0.0)
    roll = partial(roll_with_deaths, opening.contracts, before.economy, int(months))
    expected, deaths = roll(None) if months else (unmoved, np.zeros(len(old_ids)))
    has_returns = actual is not None and (months > 0 or actual.any())
    rolled, deaths = roll(actual) if has_returns else (expected, deaths)
    expected, rolled = (
        _with_the_columns_of(own, old_ids, new_ids, before.book, closing.contracts) for own in (expected, rolled)
    )
    forward = before.economy.on_curve(before.economy.curve.forward(months / 12))
    ids = old_ids[rolled.rows]
    as_agreed = _with_their_conversion_rates(ids, rolled.book, before.basis, after.basis, closing)
    matched_ids, matched = _with_actual_exits(ids, as_agreed, old_ids, new_ids, closing.contracts.as_given())

    on_the_way = {
        "time": (ids, expected.book, before.basis, forward),
        "equity": (ids, rolled.book, before.basis, forward),
        "rates": (ids, rolled.book, before.basis, before.economy.on_curve(after.economy.curve)),
        "volatility": (ids, rolled.book, before.basis, after.economy),
        "basis": (ids, as_agreed, after.basis, after.economy),
        "book": (matched_ids, matched, after.basis, after.economy),
    }
    steps = {name: _step(f"the earlier book, at the movement's step {name}", *own) for name, own in on_the_way.items()}
    return Steps({"model": opening} | steps | {"unexplained": closing}, rolled, deaths)


def _with_the_columns_of(
    rolled: RolledBook, old_ids: np.ndarray, new_ids: np.ndarray, earlier: Book, today: Contracts
) -> RolledBook:
    """With the columns that today's overrides name. A contract has its earlier value if it has one, or else today's."""
    book, ids = dict(rolled.book), old_ids[rolled.rows]
    for name, values in today.as_given().items():
        if name.startswith(OWN) and name not in book:
            book[name] = by_id(name.removeprefix(OWN), ids, [(old_ids, earlier), (new_ids, {name: values})])
    return rolled._replace(book=book)


def _ids(book: Book, which: str) -> np.ndarray:
    if not (names := [name for name in names_in(book) if goes_by("id", name)]):
        raise InputError(f"The {which} book has no id. Contracts are matched by it, so give each its own.")
    ids = np.asarray(book["id" if "id" in names else names[0]]).astype(str)
    if len(np.unique(ids)) < len(ids):
        raise InputError(f"The {which} book has an id twice. Contracts are matched by it, so give each its own.")
    return ids


def _step(what: str, ids: np.ndarray, book: Book, basis: Basis, economy: Economy) -> Step:
    if not len(ids):
        return Step(ids, None, economy)
    contracts = Contracts(book, basis)
    contracts.ids = ids
    contracts.check(economy.indices.shape[0], source=what, ids=ids)
    if contracts.funds > len(economy.fund_map):
        raise InputError(f"{what}: it has {contracts.funds} funds, and the fund map {len(economy.fund_map)}.")
    return Step(ids, contracts, economy)


def _check_that_they_match(old_ids: np.ndarray, old: Contracts, new_ids: np.ndarray, new: Contracts) -> None:
    shared, then, now = np.intersect1d(old_ids, new_ids, assume_unique=True, return_indices=True)
    if not shared.size:
        raise InputError(
            f"The earlier book shares no contract with this one. Its ids begin {', '.join(old_ids[:3])}, and this "
            f"one's {', '.join(new_ids[:3])}. Give an earlier valuation of the same book."
        )
    codes = np.array(old.codes)[old.product[then]] != np.array(new.codes)[new.product[now]]
    differ = codes | (old.female[then] != new.female[now]) | (np.abs(old.issue_age[then] - new.issue_age[now]) > 1)
    aged = np.median(new["age"][now] - old["age"][then])
    by_position = all(np.array_equal(ids, np.arange(1, len(ids) + 1).astype(str)) for ids in (old_ids, new_ids))
    of_positions = " The ids are only the rows' numbers, as in a book that has none." * by_position
    if differ.mean() > 0.5 and (by_position or aged < -_HALF_A_MONTH):
        raise InputError(
            f"The two books' ids do not name the same contracts: {differ.sum():,} of {len(shared):,} have another "
            f"product, sex or age at issue.{of_positions} Give each contract an id that it keeps in both books."
        )
    if aged < -_HALF_A_MONTH:
        raise InputError(
            f"The previous valuation is later than this one: the same holders are {-12 * aged:.0f} month(s) older in "
            f"it. Value the earlier book first, and give that as the previous one.{of_positions * bool(differ.any())}"
        )
    if differ.any():
        warn(
            f"{differ.sum():,} id(s), the first being {shared[differ][0]}, have another product, sex or age at issue "
            f"than in the earlier book.{of_positions} They are matched all the same, and what that changes is "
            "unexplained."
        )


def _with_their_conversion_rates(
    ids: np.ndarray, book: dict[str, np.ndarray], old: Basis, new: Basis, today: Step
) -> dict[str, np.ndarray]:
    """Where a new table or guaranteed rate would reprice its income benefits, the book keeps their earlier terms."""
    if not len(ids) or not (earlier := Contracts(book, old)).annuitants.any():
        return book
    agreed, repriced = (Layout(own).conversion_rates() for own in (earlier, Contracts(book, new)))
    if not (is_repriced := ~np.isclose(agreed, repriced, rtol=1e-9)).any():
        return book
    assert today.contracts is not None
    if (unstated := np.isin(ids[is_repriced], today.ids[today.contracts["conversion_rate"] == 0])).any():
        warn(
            f"the new table or guaranteed rate reprices the annuities of {unstated.sum():,} income benefit(s) in "
            "today's valuation, and that is unexplained. To keep their terms, give the book a column conversion_rate, "
            "as the earlier run's contracts.csv has."
        )
    return book | {"conversion_rate": agreed}


def _checked_returns(returns: ArrayLike | None, economy: Economy) -> np.ndarray | None:
    if returns is None:
        return None
    actual, indices = np.asarray(returns, float), economy.fund_map.shape[1]
    if actual.shape != (indices,) or not (np.isfinite(actual) & (actual > -1)).all():
        raise InputError(f"Give a return above −1 for each of the {indices} indices. Write a fall of 5% as -0.05.")
    return actual


def _with_its_joint_flags(book: dict[str, np.ndarray]) -> dict[str, np.ndarray]:
    return {"joint": (book["joint_age"] > 0) * 1.0} | book if "joint_age" in book else book


def _with_actual_exits(
    rolled_ids: np.ndarray,
    rolled: dict[str, np.ndarray],
    old_ids: np.ndarray,
    new_ids: np.ndarray,
    today: dict[str, np.ndarray],
) -> tuple[np.ndarray, dict[str, np.ndarray]]:
    """Today's rows and counts. A new contract is as today's book has it, and any other as it was rolled on."""
    _, then, now = np.intersect1d(rolled_ids, new_ids, assume_unique=True, return_indices=True)
    kept = ~np.isin(new_ids, old_ids)
    kept[now] = True
    book, today, rolled = {}, *map(_with_its_joint_flags, (today, rolled))
    for name in today | rolled:
        is_text = (today | rolled)[name].dtype.kind in "OU"
        blank = "" if is_text else 0.0 if name in FIELDS or name.startswith("fund_") else np.nan
        new, old = today.get(name, np.full(len(new_ids), blank)), rolled.get(name, np.full(len(rolled_ids), blank))
        column = new.astype(np.result_type(new, old))
        if name != "count":
            column[now] = old[then]
        book[name] = column[kept]
    return new_ids[kept], book
