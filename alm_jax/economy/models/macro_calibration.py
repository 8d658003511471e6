"""The figures of Shang's appendix B, to the digits printed there, with stated assumptions where it prints none."""

import numpy as np

from alm_jax.economy.models.macro import FACTORS, MacroModel

_TRANSITION = [
    [-0.48, 0.49, -0.45, -0.04, -0.07, 0.06, -0.25, 0.09],
    [0.08, -0.03, 0.1, 0.01, 0.06, -0.02, -0.54, 0.0],
    [0.14, 0.05, -0.03, 0.09, 0.13, -0.09, -0.22, -0.06],
    [-0.02, -0.13, 0.02, 0.94, -0.03, 0.09, 0.29, -0.01],
    [0.08, 0.04, -0.09, -0.01, 0.92, 0.03, -0.15, 0.01],
    [0.02, 0.0, -0.06, 0.03, 0.07, 0.86, -0.14, -0.02],
    [-0.09, 0.09, -0.03, -0.07, -0.03, 0.02, 1.02, 0.04],
    [-1.24, 3.67, -1.79, 0.71, 0.06, -0.26, -1.62, 0.15],
]
"""Table B.2, with rows and columns in the order of `FACTORS`."""
_FACTOR_SD = [0.59, 0.5, 0.59, 0.2, 0.43, 0.52, 0.31, 1.95]
_FACTOR_LONG_RUN = [0.48, 0.99, 0.44, 6.06, 0.94, 3.17, 1.29, 0.69]
_FACTOR_CORRELATION = [
    [1.0, -0.14, -0.68, -0.07, 0.15, 0.03, -0.01, 0.45],
    [-0.14, 1.0, 0.62, -0.22, 0.33, 0.37, -0.34, -0.01],
    [-0.68, 0.62, 1.0, -0.17, 0.18, 0.33, -0.24, 0.04],
    [-0.07, -0.22, -0.17, 1.0, -0.33, -0.12, 0.2, -0.26],
    [0.15, 0.33, 0.18, -0.33, 1.0, 0.48, -0.31, 0.23],
    [0.03, 0.37, 0.33, -0.12, 0.48, 1.0, -0.39, 0.24],
    [-0.01, -0.34, -0.24, 0.2, -0.31, -0.39, 1.0, -0.14],
    [0.45, -0.01, 0.04, -0.26, 0.23, 0.24, -0.14, 1.0],
]

# Long-run value and historical sd (B.8), residual sd (B.7), its sd and correlation in recessions (B.9), and slopes
# (B.7). In a slope's name, a suffix is a lag in quarters, and f is the series itself.
_SERIES = {
    "tb1y": (
        1.24,
        2.23,
        0.14,
        0.1,
        0.272,
        "f1=0.75 gdpgr2=-0.07 cpi2=-0.01 m3tb1=-0.68 m3tb=0.88 tb10y1=-0.27 tb10y=0.34 gpdinv2=0.02 gpdinv1=-0.01",
    ),
    "tb2y": (
        1.58,
        2.22,
        0.16,
        0.1,
        -0.219,
        "f1=0.8 pconsump1=0.11 cpi=-0.08 m3tb2=0.15 m3tb1=-0.75 m3tb=0.72 tb10y1=-0.53 tb10y=0.63",
    ),
    "tb3y": (
        1.84,
        2.15,
        0.15,
        0.2,
        -0.249,
        "f1=0.75 pconsump1=0.11 cpi=-0.08 m3tb2=0.17 m3tb1=-0.66 m3tb=0.61 tb10y1=-0.62 tb10y=0.77",
    ),
    "tb5y": (
        2.42,
        1.98,
        0.1,
        0.1,
        0.037,
        "f1=0.74 pconsump1=0.14 cpi=-0.06 m3tb2=0.08 m3tb1=-0.34 m3tb=0.31 tb10y1=-0.73 tb10y=0.97 gpdinv=-0.02",
    ),
    "tb7y": (
        2.84,
        1.85,
        0.06,
        0.1,
        0.18,
        "f1=0.79 gdpgr=-0.04 pconsump1=0.04 cpi=-0.07 m3tb1=-0.11 m3tb=0.13 tb10y1=-0.82 tb10y=1.02",
    ),
    "tb10y": (3.17, 1.75, 0.0, 0.0, 0.0, "tb10y=1"),
    "tb20y": (
        3.72,
        1.54,
        0.08,
        0.1,
        -0.399,
        "f1=0.85 cpi1=-0.06 m3tb2=-0.05 m3tb1=0.23 m3tb=-0.18 tb10y1=-0.76 tb10y=0.92 aa10y1=0.04 gpdinv=0.01",
    ),
    "tb30y": (
        3.82,
        1.5,
        0.09,
        0.1,
        -0.288,
        "f1=0.78 gdpgr=-0.07 pconsump2=0.05 pconsump1=-0.1 cpi1=-0.05 m3tb2=-0.08 m3tb1=0.28 m3tb=-0.22 "
        "tb10y1=-0.65 tb10y=0.88 aa10y1=0.09 aa10y=-0.08 gpdinv=0.03",
    ),
    "aaaboa": (
        0.42,
        0.59,
        0.15,
        0.2,
        -0.015,
        "f1=0.87 gdpgr2=-0.16 gdpgr1=-0.11 pconsump2=-0.03 pconsump1=0.14 cpi2=-0.16 cpi1=-0.06 cpi=0.01 "
        "m3tb1=-0.22 m3tb=0.25 tb10y1=0.14 tb10y=-0.17 aa10y2=0.02 aa10y1=-0.77 aa10y=0.76 gpdinv2=0.02",
    ),
    "aaadefault": (0, 0, 0.0, 0.0, 0.0, ""),
    "aaboa": (
        0.44,
        0.79,
        0.17,
        0.3,
        -0.114,
        "f1=0.76 gdpgr2=-0.17 pconsump1=0.11 cpi2=-0.16 m3tb1=-0.2 m3tb=0.27 tb10y1=0.16 tb10y=-0.23 "
        "aa10y1=-0.65 aa10y=0.91 gpdinv2=0.02",
    ),
    "aadefault": (
        0.02,
        0.08,
        0.04,
        0.1,
        0.322,
        "f2=-0.21 f1=0.92 pconsump2=-0.01 cpi1=0.04 unemploy1=0.07 unemploy=-0.07 m3tb1=0.05 m3tb=-0.05 "
        "tb10y=0.01 aa10y2=-0.03 aa10y1=0.05",
    ),
    "aboa": (
        0.99,
        0.94,
        0.16,
        0.2,
        -0.048,
        "f1=0.59 gdpgr2=-0.14 gdpgr1=-0.13 gdpgr=-0.02 pconsump1=0.21 cpi2=-0.15 cpi1=-0.18 m3tb1=-0.19 "
        "m3tb=0.28 tb10y1=0.18 tb10y=-0.26 aa10y1=-0.69 aa10y=1.25 gpdinv2=0.01",
    ),
    "adefault": (
        0.06,
        0.11,
        0.05,
        0.1,
        -0.092,
        "f1=0.62 gdpgr2=0.01 gdpgr=-0.02 pconsump2=-0.03 pconsump=0.05 cpi2=0.02 cpi=-0.03 unemploy2=0.06 "
        "unemploy=-0.08 m3tb1=0.05 m3tb=-0.06 tb10y=0.03 aa10y1=0.05 aa10y=0.05",
    ),
    "bbbboa": (
        1.9,
        1.08,
        0.2,
        0.1,
        0.087,
        "f1=0.52 gdpgr1=-0.13 gdpgr=-0.11 pconsump1=0.31 cpi2=-0.03 cpi1=-0.26 cpi=-0.28 m3tb1=-0.21 "
        "m3tb=0.25 tb10y1=0.39 tb10y=-0.43 aa10y2=-0.26 aa10y=0.98",
    ),
    "bbbdefault": (
        0.18,
        0.25,
        0.11,
        0.1,
        -0.331,
        "f2=-0.1 f1=0.65 gdpgr2=-0.04 gdpgr=-0.11 pconsump1=0.02 cpi2=-0.05 cpi=-0.1 unemploy=-0.07 "
        "m3tb=-0.05 tb10y2=0.08 aa10y2=0.15 gpdinv=0.03",
    ),
    "sp500d": (2.05, 0.52, 0.18, 0.4, 0.001, "f1=0.91 cpi1=0.16 unemploy=-0.02 m3tb2=0.06 m3tb=-0.08"),
    "sp500": (
        1.76,
        7.66,
        5.87,
        5.5,
        0.38,
        "f1=-0.16 gdpgr2=6.73 gdpgr1=2.08 gdpgr=1.24 pconsump2=-3.49 cpi2=5.91 cpi1=1.06 unemploy2=1.13 "
        "tb10y1=-4.45 tb10y=4.05 aa10y=-5.15 gpdinv2=-1.39 gpdinv1=-0.21",
    ),
    "spmidd": (
        1.36,
        0.46,
        0.33,
        0.4,
        0.186,
        "gdpgr2=0.37 pconsump2=-0.24 cpi2=0.4 cpi=-0.23 m3tb=0.09 tb10y1=-0.33 aa10y=-0.01 gpdinv2=-0.06",
    ),
    "spmid": (
        2.38,
        9.39,
        5.86,
        5.6,
        0.069,
        "f2=-0.14 f1=-0.34 gdpgr2=5.44 pconsump=6.63 cpi2=4.01 unemploy=2.46 m3tb2=0.93 tb10y2=-5.78 "
        "tb10y1=-5.04 tb10y=8.55 aa10y2=-0.29 gpdinv2=-0.88",
    ),
    "spsmalld": (
        1.13,
        0.48,
        0.29,
        0.3,
        -0.167,
        "f2=-0.13 gdpgr2=0.53 pconsump2=-0.33 cpi2=0.37 unemploy1=-0.46 unemploy=0.56 m3tb2=0.15 m3tb1=-0.28 "
        "m3tb=0.25 tb10y1=-0.41 tb10y=-0.01 aa10y1=-0.57 aa10y=0.36 gpdinv2=-0.05",
    ),
    "spsmall": (
        2.78,
        9.92,
        4.85,
        4.1,
        0.045,
        "f2=-0.18 f1=-0.5 gdpgr2=8.08 gdpgr1=3.27 gdpgr=3.61 pconsump2=-2 pconsump1=3.11 pconsump=6.03 "
        "cpi2=7.53 cpi1=0.31 cpi=-2.07 unemploy2=1.07 unemploy1=-2.05 unemploy=3.5 m3tb2=1.77 m3tb1=3.66 "
        "m3tb=-4.45 tb10y2=-6.57 tb10y1=-6.58 tb10y=10.41 aa10y2=7.64 aa10y1=-4.42 aa10y=-2.42 gpdinv2=-0.91 "
        "gpdinv1=-0.49",
    ),
    "spdivd": (
        3.57,
        0.45,
        0.19,
        0.2,
        0.118,
        "f1=0.41 gdpgr=-0.16 pconsump=0.25 cpi=-0.14 m3tb1=0.2 m3tb=-0.19 aa10y1=0.42 gpdinv=0.03",
    ),
    "spdiv": (1.49, 7.87, 4.97, 6.2, 0.213, "f1=-0.14 cpi=0.74 m3tb2=-6.45 m3tb1=5.81 aa10y2=9.05 aa10y1=-10.17"),
    "ereitinc": (1.29, 0.43, 0.19, 0.2, -0.53, "f2=0.42 f1=0.48 pconsump=0.08 cpi=-0.09 aa10y2=-0.24 aa10y1=0.27"),
    "ereit": (
        1.52,
        9.53,
        6.45,
        7.3,
        0.501,
        "f1=-0.16 gdpgr2=3.81 gdpgr1=2.23 cpi2=6.28 cpi1=4.77 m3tb2=-3.28 m3tb1=6.55 m3tb=-4.11 aa10y2=16.04 "
        "aa10y=-15.38",
    ),
    "mreitinc": (
        2.89,
        1.26,
        1.15,
        2.4,
        0.089,
        "pconsump1=-0.91 cpi1=0.87 unemploy2=-0.03 unemploy1=0.12 tb10y2=0.08 gpdinv=0.04",
    ),
    "mreitret": (-0.81, 10.79, 9.82, 10.7, -0.101, "f2=0.15 aa10y2=6.55 aa10y=-8.12 gpdinv=-0.74"),
    # Assumed: wages follow prices, and the sponsor's shares are a more volatile large-cap stock.
    "wage": (0.72, 0.0, 0.5, 0.5, 0.0, "cpi=0.5"),
    "sponsor": (1.76, 0.0, 12.0, 12.0, 0.0, ""),
}
_EQUITIES = ["sp500", "spmid", "spsmall", "spdiv", "sponsor"]
"""Assumed: their residuals correlate at 0.6, and all others are independent."""

_TERM_MIX = {1: 0.025, 3: 0.025, 5: 0.025, 7: 0.025, 10: 0.15, 20: 0.5, 30: 0.25}
_YEARLY_MIGRATION = [
    [100, 0, 0, 0, 0, 0],
    [0, 87.05, 9.03, 0.53, 0.05, 3.34],
    [0, 0.52, 86.82, 8.00, 0.51, 4.15],
    [0, 0.03, 1.77, 87.79, 5.33, 5.08],
    [0, 0.01, 0.10, 3.51, 85.56, 10.82],
]
_RECOVERY = [1.0, 0.49, 0.49, 0.37, 0.25]


def printed_calibration() -> MacroModel:
    """The report's model, with intercepts that give its long-run values, and starting from them."""
    long_run, history_sd, sd, recession_sd, correlation = np.transpose([row[:5] for row in _SERIES.values()])
    slopes = [dict(term.split("=") for term in row[5].split()) for row in _SERIES.values()]
    own = np.array([[row.get(f"f{lag}", 0) for lag in (1, 2)] for row in slopes], float)
    loadings = np.array(
        [[[row.get(name + lag, 0) for name in FACTORS] for lag in ("", "1", "2")] for row in slopes], float
    )
    level, is_equity = np.array(_FACTOR_LONG_RUN), np.isin(list(_SERIES), _EQUITIES)
    residual_factor = np.linalg.cholesky(np.maximum(0.6 * np.outer(is_equity, is_equity), np.eye(len(sd))))
    term_mix = np.zeros((5, 120))
    term_mix[:, 4 * np.array(list(_TERM_MIX)) - 1] = list(_TERM_MIX.values())
    return MacroModel(
        names=tuple(_SERIES),
        constant=level - np.array(_TRANSITION) @ level,
        transition=np.array(_TRANSITION),
        shock_factor=np.array(_FACTOR_SD)[:, None] * np.linalg.cholesky(_FACTOR_CORRELATION),
        intercept=long_run * (1 - own.sum(axis=1)) - loadings.sum(axis=1) @ level,
        own_lags=own,
        loadings=loadings,
        residual_sd=np.stack([sd, recession_sd]),
        residual_factor=np.stack([residual_factor] * 2),
        recession_correlation=correlation,
        # Assumed: the systemic part varies in recessions as it does over the whole history.
        systemic_sd=np.sqrt(np.maximum(history_sd**2 - sd**2, 0)),
        factor_history=np.stack([level] * 2),
        series_history=np.stack([long_run] * 2),
        term_mix=term_mix,
        migration=np.array(_YEARLY_MIGRATION) / 400,
        recovery=np.array(_RECOVERY),
    )
