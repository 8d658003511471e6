"""Numbers as people and spreadsheets write them."""

import numpy as np
import pandas as pd
import pyarrow as pa

MISSING = ["", ".", "..", "-", "--", "–", "—", "na", "n/a", "n.a.", "nan", "null", "none", "nd", "#n/a", "#na"]
_CODES = "usd|eur|gbp|chf|jpy|pln|brl"
_DECORATION = f"(?i)[$€£¥₹ \u00a0\u202f\u2009'\u2019]|^(?:[a-z]{{1,2}}[$]|{_CODES})|(?:{_CODES}|zł|kr)$"
_PLAIN = r"[-+]?(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?"


def is_missing(cells: pd.Series) -> np.ndarray:
    return cells.str.lower().isin(MISSING).to_numpy()


def is_a_failed_lookup(cells: pd.Series) -> np.ndarray:
    """Which are missing as a spreadsheet marks a value that a formula did not find."""
    return cells.isin(["#N/A", "#n/a", "#NA", "#na"]).to_numpy()


def plain_numbers(cells: pd.Series) -> np.ndarray | None:
    """The column at Arrow's speed, if it holds nothing but finite numbers in a programmer's notation."""
    try:
        values = pa.array(cells).cast(pa.float64()).to_numpy(zero_copy_only=False)
    except pa.ArrowInvalid:
        return None
    return np.array(values) if np.isfinite(values).all() else None


def undecorate(cells: pd.Series) -> pd.Series:
    """Without currency, spacing and percent signs, and with any kind of minus as a leading hyphen."""
    if not cells.str.isascii().all():
        cells = cells.str.normalize("NFKC")
    bare = cells.str.replace(_DECORATION, "", regex=True).str.replace("[−–]", "-", regex=True)
    return bare.str.replace("[%‰]", "", regex=True).str.replace(r"^\((.+)\)$|^([\d.,]+)-$", r"-\1\2", regex=True)


def _written_with(bare: pd.Series, decimal: str) -> np.ndarray:
    """Which cells are numbers, given the decimal mark. The other mark may group thousands or lakhs."""
    mark, group = (r"\.", ",") if decimal == "." else (",", r"\.")
    whole = rf"(?:\d+|[1-9]\d{{0,2}}(?:{group}\d{{2,3}})*{group}\d{{3}})"
    return bare.str.fullmatch(rf"[-+]?(?:{whole}(?:{mark}\d*)?|{mark}\d+)(?:[eE][-+]?\d+)?").to_numpy(bool)


def looks_numeric(cells: pd.Series) -> np.ndarray:
    bare = undecorate(cells)
    return _written_with(bare, ".") | _written_with(bare, ",")


def decimal_evidence(bare: pd.Series) -> str | None:
    """The decimal mark that most of the telling cells call for. `1,234` tells nothing."""
    point, comma = _written_with(bare, "."), _written_with(bare, ",")
    lead = int((point & ~comma).sum()) - int((comma & ~point).sum())
    return None if lead == 0 else "." if lead > 0 else ","


def parse_numbers(cells: pd.Series, decimal: str) -> np.ndarray:
    """Floats, with NaN for anything else. A percent or per-mille sign is applied."""
    bare = undecorate(cells)
    plain = bare.str.replace("," if decimal == "." else ".", "", regex=False).str.replace(",", ".", regex=False)
    readable = _written_with(bare, decimal) & plain.str.fullmatch(_PLAIN).to_numpy(bool)
    values = np.full(len(cells), np.nan)
    values[readable] = pa.array(plain[readable], pa.large_string()).cast(pa.float64()).to_numpy(zero_copy_only=False)
    values[np.isinf(values)] = np.nan
    return values / np.where(cells.str.contains("%"), 100, np.where(cells.str.contains("‰"), 1000, 1))


def rounding_of(cells: pd.Series, decimal: str) -> np.ndarray:
    """Half a unit in each cell's last written place.

    Examples:
        >>> rounding_of(pd.Series(["12", "0.25", "3.5%"]), ".").round(6).tolist()
        [0.5, 0.005, 0.0005]
    """
    places = undecorate(cells).str.extract(rf"[{decimal}](\d*)")[0].str.len().fillna(0).to_numpy(float)
    exponent = cells.str.extract(r"\d[eE]([-+]?\d{1,2})\b")[0].astype(float).fillna(0).to_numpy()
    return 0.5 * 10.0 ** (exponent - places) / np.where(cells.str.contains("%"), 100, 1)
