"""The fields of a book of annuities: their names, and the checks that a file and an array must pass alike."""

import difflib
import re
from collections.abc import Iterable, Iterator, Mapping
from typing import Any

import numpy as np

from alm_jax.actuarial.premiums import FREQUENCIES
from alm_jax.actuarial.products import Catalogue, whose_product
from alm_jax.actuarial.riders.clause import Problem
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
    "withdrawal_rate": ["wb withdrawal rate", "lifetime withdrawal rate"],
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
    "premium_frequency": ["payment frequency", "premium mode", "payment mode", "premiums per year"],
    "premium_term": ["premium paying term", "payment term"],
    "premium_load": ["load prem rate"],
    "premium_to_base": [],
    "premium_type": [],
    "deferral": ["deferral years", "deferral period", "deferral months"],
    "fee_basis": ["charge basis", "rider fee basis"],
    "renewal_term": [],
    "conversion_rate": ["annuity conversion rate"],
    "spec_id": [],
    "joint": [],
    "joint_age": ["spouse age"],
    "joint_birth_date": ["spouse birth date", "spouse dob"],
    "joint_sex": ["spouse sex", "joint gender", "spouse gender"],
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

OPTIONAL = {
    "deferral": 0.0,
    "premium": 0.0,
    "premium_frequency": 0.0,
    "premium_term": 0.0,
    "premium_load": 0.0,
    "premium_to_base": 1.0,
    "renewal_term": 0.0,
    "conversion_rate": 0.0,
    "joint": 0.0,
    "joint_age": 0.0,
}
"""The features that a contract need not have, and what an absent column or a blank cell means."""
FOR_SOME_PRODUCTS = ("roll_up_rate", "withdrawal_balance", "withdrawal_rate", "withdrawn")
"""These may be blank in the rows of the other products."""
SURRENDER_CHARGE = re.compile(r"surrender_charge_\d+")
"""A contract's own charge in a policy year. A blank repeats the year before, or in year 1 leaves it to the basis."""
FEE_BASES = {"": "account", "ACCOUNT": "account", "ACCOUNT VALUE": "account", "AV": "account", "BASE": "base",
             "BENEFIT BASE": "base", "GUARANTEE": "base"}  # fmt: skip

PRODUCT_NAMES = {"GMDB": "DBRP", "GMMB": "MBRP", "GMAB": "MBRP"}
"""lifelib's GMAB pays once, at maturity."""

SEXES = {"M": "M", "MALE": "M", "MAN": "M", "F": "F", "FEMALE": "F", "WOMAN": "F"}
FLAGS = dict.fromkeys(["Y", "YES", "TRUE", "T", "J", "JOINT", "1", "1.0"], "1") | dict.fromkeys(
    ["N", "NO", "FALSE", "F", "S", "SINGLE", "0", "0.0", "", "NAN", "NONE", "<NA>"], "0"
)
OWN = "own:"
"""Before the header of a user's own column, in a book that keeps them. No field can then be mistaken for one."""
WHOLE_LIFE = 999
_LARGEST_AMOUNT = 1e15
_AMOUNT = re.compile(r"count|account_value|guarantee|withdrawal_balance|withdrawn|premium|fund_\d+")
_FEE = re.compile(r"base_fee|rider_charge|fund_fee_\d+")
_HINTS = {"joint|spouse": "joint, joint_age or joint_sex", "^gmdb": "death_base"}
_BEARS_ON_VALUE = re.compile(
    "lapse|surr|charge|fee|mortality|^fund(name|id|type|code)?$|currency|status|ratchet|stepup"
    "|(annual|monthly|regular|level|future|modal)prem|defer|withdraw|joint|spouse|guarantee|^g[lm].b|rollup|bonus"
)


def in_terms_of(values: Any, meanings: Mapping[str, str]) -> np.ndarray:
    """The meaning of each text, whatever its case, and empty text for one that has none."""
    texts, places = np.unique(np.asarray(values).astype(str), return_inverse=True)
    return np.array([meanings.get(text.strip().upper(), "") for text in texts], str)[places]


def needs(field: str, codes: Any, products: Catalogue | None = None) -> np.ndarray:
    """Which contracts must fill in one of the fields `FOR_SOME_PRODUCTS`. A lifetime rate may be left to the basis."""
    by_age = field == "withdrawal_rate"
    return whose_product(codes, lambda product: product.reads(field) and not (by_age and product.for_life), products)


def with_whole_life(terms: np.ndarray) -> np.ndarray:
    """Infinite for a term of 999 or more, unless it looks like a year or a date. That one is left to be refused."""
    all_nines = np.isin(terms, 10.0 ** np.arange(3, 10) - 1)
    dated = ((terms >= 1900) & (terms <= 2400)) | ((terms > 10_000) & ~all_nines)
    return np.where((terms >= WHOLE_LIFE) & ~dated, np.inf, terms)


def field_problems(book: Mapping[str, np.ndarray]) -> Iterator[Problem]:
    """What no contract can have, given the book's numbers by field. A NaN is for the caller to report."""
    for field, values in book.items():
        if _AMOUNT.fullmatch(field) or field in ("duration", "deferral", "premium_term", "renewal_term"):
            yield values < 0, field, "is negative. Correct it."
            yield (
                (values > _LARGEST_AMOUNT) & (field != "premium_term"),
                field,
                f"is over {_LARGEST_AMOUNT:.0e}. Correct it.",
            )
        elif _FEE.fullmatch(field) or field in ("roll_up_rate", "withdrawal_rate", "conversion_rate"):
            highest = 1 if field in ("withdrawal_rate", "conversion_rate") else 0.25
            yield (
                (values < 0) | (values > highest),
                field,
                f"is not a yearly rate from 0 to {highest}. Write 2% as 0.02.",
            )
        elif SURRENDER_CHARGE.fullmatch(field) or field in ("premium_load", "premium_to_base"):
            yield (values < 0) | (values > 1), field, "is not a share from 0 to 1. Write 5% as 0.05."
    if (frequency := book.get("premium_frequency")) is not None:
        choices = ", ".join(map(str, FREQUENCIES))
        unknown = ~np.isin(frequency, (0, *FREQUENCIES)) & ~np.isnan(frequency)
        yield unknown, "premium_frequency", f"is not one of {choices} times a year. Write 0 for a single premium."
        yield (
            (frequency > 0) & ~(book.get("premium_term", 0 * frequency) > 0) & (book.get("premium", 0) != 0),
            "premium_frequency",
            "means regular premiums, and they have no term. Give premium_term, in years from issue.",
        )
    if "joint_age" in book:
        yield (book["joint_age"] < 0) | (book["joint_age"] > 150), "joint_age", "gives an impossible age. Correct it."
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


def field_warnings(book: Mapping[str, np.ndarray], for_life: np.ndarray) -> Iterator[Problem]:
    """What a contract can have, but an actuary would query, given the book's numbers and which are for life."""
    for field, values in book.items():
        if _FEE.fullmatch(field):
            yield values > 0.06, field, "is over 6% a year. If it is in percent, write 0.5% as 0.005."
        elif field in ("roll_up_rate", "withdrawal_rate"):
            yield values > (0.25 if field == "withdrawal_rate" else 0.15), field, "is very high for a yearly rate."
    ends_at = book["age"] + book["term"]
    yield np.isfinite(ends_at) & (ends_at > 125), "term", "runs past the age of 125. Terms are in years."
    cut_short = f"ends a lifetime guarantee, and nothing is paid after it. Write {WHOLE_LIFE} for life."
    yield for_life & (ends_at < 115), "term", cut_short
    if "withdrawal_rate" in book:
        nothing = "means no withdrawals for life. Leave it blank to take the basis's rate for the age."
        yield for_life & (book["withdrawal_rate"] == 0), "withdrawal_rate", nothing
    if "premium_term" in book:
        unpaid = (book["premium_term"] > book.get("duration", 0)) & (book.get("premium", 0) > 0)
        once = "has no premium_frequency beside it, so no further premium is projected."
        yield unpaid & (book.get("premium_frequency", 0) == 0) & (book["premium_term"] > 1), "premium_term", once
    if "joint" in book and "joint_age" in book:
        is_single = (book["joint"] == 0) & (book["joint_age"] > 0)
        yield is_single, "joint_age", "is not used, since the contract is not marked as joint."
    account, guarantee = book["account_value"], book["guarantee"]
    apart = (account > 0) & (guarantee > 0) & ((guarantee > 500 * account) | (account > 500 * guarantee))
    yield apart, "guarantee", "differs from the account by a factor of over 500. Check that both are in one unit."
    funds = [values for field, values in book.items() if re.fullmatch(r"fund_\d+", field)]
    if funds:
        yield ~np.isclose(sum(funds), account, rtol=1e-3, atol=1), "account_value", "is not the sum of the funds."


def queries_on_unused(names: Iterable[str], absent: Iterable[str]) -> dict[str, str]:
    """By name, why an unused column may matter: it resembles an `absent` field, or names what moves a value."""
    spellings = {simplify(name): field for field in absent for name in [field, *FIELDS.get(field, ())]}
    queries = {}
    for name in names:
        if near := difflib.get_close_matches(simplify(name), spellings, n=1, cutoff=0.85):
            queries[name] = f"is it {spellings[near[0]]}?"
        elif _BEARS_ON_VALUE.search(simplify(name)):
            hints = [field for words, field in _HINTS.items() if re.search(words, simplify(name))]
            queries[name] = f"is it {hints[0]}?" if hints else "the model takes no such field from a book"
    return queries
