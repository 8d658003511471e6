"""The terms and the units of time that headers state. A header is understood whole, or not at all."""

import re

import numpy as np

YEARS_IN = {"days": 1 / 365, "weeks": 7 / 365, "months": 1 / 12, "quarters": 1 / 4, "years": 1.0}
TENOR = r"([0-9]+(?:[.,][0-9]+)?)[ _-]?(d(?:ays?)?|w(?:ks?|eeks?)?|m(?:os?|ths?|onths?)?|y(?:rs?|ears?)?)"
_BY_INITIAL = {unit[0]: years for unit, years in YEARS_IN.items()}
_WORDS_FOR = {
    "days": r"days?|dte",
    "weeks": r"\w*week\w*|wks?",
    "months": r"\w*month\w*|mths?|mnths?|mos?",
    "quarters": r"\w*quarter\w*|qtrs?",
    "years": r"\w*year\w*|yrs?",
}
_UNIT_FIRST = r"(?:riflgfc|sven)?(m|y)(?:ear|onth|r)?[ _]?([0-9]+)(?:_n\.b)?"
_CODES = {r"(dgs|gs|dswp|dfii)([0-9]+)": 1.0, r"(zc)([0-9]{3,4})yr": 0.01}
"""The years in each unit of the number in FRED's codes, and in the Bank of Canada's."""
_BEFORE_A_TERM = (
    r"(?:d?gs|ust?|usgg|gt|t|[ysrz]|usd|eur|gbp|chf|jpy|cad|aud|de|uk|gb|fr|it|jp|ca|au|bund|gilt|jgb|cmt|tsy"
    r"|treasury|libor|euribor|sofr|sonia|estr|ois|irs|swap|spot|zero|par|rate|yield|df)?"
)
"""The words that may be joined to a term. Any other letters make it a code, in which a number is no term."""
_UNIT_WORDS = (
    r"in|per|cent|percent|pct|bps?|basis|points?|mille|fraction|decimal|p|a|pa|annum|annual|clean|current|today"
    r"|remaining|left|total|usd|eur|gbp|chf|jpy|cad|aud|sgd|000s?|thousands|millions|billions|y|m|d|f|n|yes|no"
    r"|yyyy|yy|mm|mmm|dd|yyyymmdd|" + "|".join(_WORDS_FOR.values())
)


def words_of(header: str) -> list[str]:
    """In lower case.

    Examples:
        >>> words_of("timeToMaturity_MTHS (net)")
        ['time', 'to', 'maturity', 'mths', 'net']
    """
    return re.findall(r"[^\W_]+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", header[:300]).casefold())


def time_units_in(header: str, initials: bool = True) -> list[str]:
    """Those of `YEARS_IN` that a header names. With `initials`, a letter after its name counts too.

    Examples:
        >>> time_units_in("remaining_term_mths"), time_units_in("POL_TERM_Y"), time_units_in("T")
        (['months'], ['years'], [])
    """
    words = words_of(header)
    units = [unit for unit, pattern in _WORDS_FOR.items() if any(re.fullmatch(pattern, word) for word in words)]
    initial = words[-1] if initials and len(words) > 1 else ""
    return units or [unit for unit in YEARS_IN if unit[0] == initial]


def unknown_qualifier(header: str) -> str | None:
    """What a header has in brackets, unless that is a unit or a format.

    Examples:
        >>> unknown_qualifier("Guarantee (on death)"), unknown_qualifier("Fee (% p.a.)")
        ('on death', None)
    """
    bracket = re.search(r"(?<=\S)\s*[(\[]([^)\]]*)[)\]]\s*$", header[:200])
    if bracket is None or all(re.fullmatch(_UNIT_WORDS, word) for word in words_of(bracket[1])):
        return None
    return bracket[1]


def tenor_years(text: str) -> float:
    """`6 Mo`, `10Y`, `1.5 years` or `O/N` in years, and NaN for anything else."""
    match = re.fullmatch(TENOR, {"on": "1d", "o/n": "1d", "overnight": "1d"}.get(text.lower(), text.lower()))
    return _years(match) if match else np.nan


def _years(tenor: re.Match[str]) -> float:
    return float(tenor[1].replace(",", ".")) * _BY_INITIAL[tenor[2][0]]


def term_in(header: str) -> tuple[float, str]:
    """The term in years that a header holds, or NaN, and the rest of the header. If it has two, they must agree.

    Examples:
        >>> term_in("CMT_6M"), term_in("DGS10"), term_in("10Y swap (%)"), term_in("FCMYGBAG10D")
        ((0.5, 'cmt'), (10.0, 'dgs'), (10.0, 'swap'), (nan, 'fcmygbag10d'))
    """
    text = header.lower()[:300]
    if (whole := tenor_years(text)) > 0:
        return whole, ""
    for code, years in _CODES.items():
        if match := re.fullmatch(code, text):
            return float(match[2]) * years, match[1]
    if match := re.fullmatch(_UNIT_FIRST, text):
        return float(match[2]) * _BY_INITIAL[match[1]], text[: match.start(1)]
    found = list(re.finditer(rf"(?<![^\W_])(?<!\d[.,]){_BEFORE_A_TERM}{TENOR}(?![^\W_])", text))
    if not found or not np.allclose([_years(match) for match in found], _years(found[0])):
        return np.nan, text
    return _years(found[0]), " ".join(re.findall(r"[^\W_]+", re.sub(rf"{TENOR}(?![^\W_])", " ", text)))
