"""The fields of a book of annuities: their names, and the checks that a file and an array must pass alike."""

import difflib
import re
from collections.abc import Iterable, Iterator, Mapping
from typing import Any, TypeAlias

import numpy as np

from alm_jax.names import simplify

FIELDS = {
    "id": ["record id", "policy id", "point id", "contract id", "policy number", "policy no", "policy", "contract"],
    "product": ["product type", "product id", "product code", "rider"],
    "count": ["policy count", "policies", "survivorship"],
    "sex": ["gender"],
    "age": ["attained age", "current age"],
    "term": ["ttm", "remaining term", "time to maturity", "years to maturity"],
    "duration": ["years in force"],
    "account_value": ["av pp init", "account", "fund value", "av"],
    "guarantee": ["gb amt", "sum assured", "benefit base", "guaranteed amount"],
    "base_fee": ["fee"],
    "rider_charge": ["rider fee"],
    "roll_up_rate": ["roll up"],
    "withdrawal_balance": ["gmwb balance"],
    "withdrawal_rate": ["wb withdrawal rate"],
    "withdrawn": ["withdrawal"],
    "reference_value": ["fmv"],
    "valuation_date": ["current date"],
    "birth_date": ["date of birth", "dob"],
    "issue_date": ["entry date"],
    "maturity_date": ["mat date"],
    "issue_age": ["age at entry"],
    "policy_term": ["original term"],
    "duration_months": ["duration mth"],
    "premium": ["premium pp"],
}
"""Each field, and the other headers that it goes by."""

ASSUMED: dict[str, Any] = {
    "product": "DBMBRP",
    "count": 1.0,
    "sex": "M",
    "duration": 0.0,
    "base_fee": 0.0,
    "rider_charge": 0.01,
    "roll_up_rate": 0.05,
    "withdrawal_rate": 0.05,
}
"""What the reader puts in place of a column that is absent."""

PRODUCT_NAMES = {"GMDB": "DBRP", "GMMB": "MBRP", "GMAB": "MBRP"}
"""lifelib's GMAB pays once, at maturity."""

SEXES = {"M": "M", "MALE": "M", "MAN": "M", "F": "F", "FEMALE": "F", "WOMAN": "F"}
WHOLE_LIFE = 999
_LARGEST_AMOUNT = 1e15
_AMOUNT = re.compile(r"count|account_value|guarantee|withdrawal_balance|withdrawn|fund_\d+")
_FEE = re.compile(r"base_fee|rider_charge|fund_fee_\d+")
_BEARS_ON_VALUE = re.compile(
    "lapse|surr|charge|fee|mortality|^fund(name|id|type|code)?$|currency|status|ratchet|stepup"
    "|(annual|monthly|regular|level|future|modal)prem"
)

Problem: TypeAlias = tuple[np.ndarray, str, str]
"""Which contracts have it, the field at fault, and the rest of a sentence about that field's value."""


def in_terms_of(values: Any, meanings: Mapping[str, str]) -> np.ndarray:
    """The meaning of each text, whatever its case, and empty text for one that has none."""
    texts, places = np.unique(np.asarray(values).astype(str), return_inverse=True)
    return np.array([meanings.get(text.strip().upper(), "") for text in texts], str)[places]


def with_whole_life(terms: np.ndarray) -> np.ndarray:
    """Infinite for a term of 999 or more, unless it looks like a year or a date. That one is left to be refused."""
    all_nines = np.isin(terms, 10.0 ** np.arange(3, 10) - 1)
    dated = ((terms >= 1900) & (terms <= 2400)) | ((terms > 10_000) & ~all_nines)
    return np.where((terms >= WHOLE_LIFE) & ~dated, np.inf, terms)


def field_problems(book: Mapping[str, np.ndarray]) -> Iterator[Problem]:
    """What no contract can have, given the book's numbers by field. A NaN is for the caller to report."""
    for field, values in book.items():
        if _AMOUNT.fullmatch(field) or field == "duration":
            yield values < 0, field, "is negative. Correct it."
            yield values > _LARGEST_AMOUNT, field, f"is over {_LARGEST_AMOUNT:.0e}. Correct it."
        elif _FEE.fullmatch(field) or field in ("roll_up_rate", "withdrawal_rate"):
            highest = 1 if field == "withdrawal_rate" else 0.25
            yield (
                (values < 0) | (values > highest),
                field,
                f"is not a yearly rate from 0 to {highest}. Write 2% as 0.02.",
            )
    age, term = book["age"], book["term"]
    yield (
        (age < book.get("duration", 0) - 1e-6) | (age < 0) | (age > 150),
        "age",
        "gives an impossible age. Correct it.",
    )
    yield (
        np.isfinite(term) & (term >= WHOLE_LIFE),
        "term",
        "looks like a year or a date. Give the years left to run, or put the date in a column maturity_date.",
    )
    yield (term > 150) & (term < WHOLE_LIFE), "term", "is over 150 years away. Give terms in years."


def field_doubts(book: Mapping[str, np.ndarray]) -> Iterator[Problem]:
    """What a contract can have, but an actuary would query."""
    for field, values in book.items():
        if _FEE.fullmatch(field):
            yield values > 0.06, field, "is over 6% a year. If it is in percent, write 0.5% as 0.005."
        elif field in ("roll_up_rate", "withdrawal_rate"):
            yield values > (0.25 if field == "withdrawal_rate" else 0.15), field, "is very high for a yearly rate."
    ends_at = book["age"] + book["term"]
    yield np.isfinite(ends_at) & (ends_at > 125), "term", "runs past the age of 125. Terms are in years."
    account, guarantee = book["account_value"], book["guarantee"]
    apart = (account > 0) & (guarantee > 0) & ((guarantee > 500 * account) | (account > 500 * guarantee))
    yield apart, "guarantee", "differs from the account by a factor of over 500. Check that both are in one unit."
    funds = [values for field, values in book.items() if re.fullmatch(r"fund_\d+", field)]
    if funds:
        yield ~np.isclose(sum(funds), account, rtol=1e-3, atol=1), "account_value", "is not the sum of the funds."


def queries_on_unused(names: Iterable[str], absent: Iterable[str]) -> dict[str, str]:
    """By name, why an unused column may matter: it resembles an `absent` field, or names what moves a value."""
    spellings = {simplify(name): field for field in absent for name in [field, *FIELDS[field]]}
    queries = {}
    for name in names:
        if near := difflib.get_close_matches(simplify(name), spellings, n=1, cutoff=0.85):
            queries[name] = f"is it {spellings[near[0]]}?"
        elif _BEARS_ON_VALUE.search(simplify(name)):
            queries[name] = "the model takes no such field from a book"
    return queries
