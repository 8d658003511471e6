"""A pension plan's members, given as arrays or a frame, under the checks of a file."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from alm_jax.actuarial.book_fields import SEXES, in_terms_of
from alm_jax.errors import SHOWN, InputError, refuse

_NUMBERS = ("age", "service", "years_to_retirement", "salary", "occupation", "count")


def census_columns(census: Any, sexes: Sequence[str], occupations: int) -> dict[str, np.ndarray]:
    """The columns that `project_plan` takes. `sexes` are those that have a mortality table."""
    if missing := [name for name in ("sex", *_NUMBERS, "retired") if name not in census]:
        raise InputError(f"The census lacks {', '.join(missing)}. alm_jax.io.read_census works them out from dates.")
    members = {name: np.asarray(census[name], float) for name in _NUMBERS}
    known = {spelling: sex for spelling, sex in SEXES.items() if sex in sexes} | {sex.upper(): sex for sex in sexes}
    members["sex"] = in_terms_of(census["sex"], known)
    problems = [
        (members["sex"] == "", f"its sex is not one of {', '.join(sexes)}."),
        (~np.isin(members["occupation"], np.arange(1, occupations + 1)), f"its occupation is not 1 to {occupations}."),
        (~np.isfinite(members["years_to_retirement"]), "its years_to_retirement is missing."),
        (members["service"] > members["age"], "its service is longer than its age."),
        *(
            (~np.isfinite(members[name]) | (members[name] < 0), f"its {name} is missing or negative.")
            for name in ("age", "service", "salary", "count")
        ),
    ]
    for name in ("retired", "deferred"):
        flags = np.asarray(census[name]) if name in census else np.zeros(len(members["age"]))
        problems.append(
            (
                ~np.isin(flags.astype(str), ["True", "False", "0", "1", "0.0", "1.0"]),
                f"its {name} is neither True nor False.",
            )
        )
        members[name] = np.isin(flags.astype(str), ["True", "1", "1.0"])
    shown = [f"row {row + 1}: {text} Correct it." for rows, text in problems for row in np.flatnonzero(rows)[:SHOWN]]
    refuse("the census", shown, sum(int(rows.sum()) for rows, _ in problems))
    return members
