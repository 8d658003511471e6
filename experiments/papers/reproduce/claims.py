"""What a paper claims, what we find, and the rules by which a claim holds."""

import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from alm_jax.risk import Estimate
from experiments.frame.storage.result import StudyResult
from experiments.report.digits import decimals_for, is_material, rounded, to_decimals

RULES = (
    "A figure after ± is one standard error. A published figure holds if ours is within two of those errors of it, or "
    "within a tenth of it. A claim that one thing exceeds another holds if the gap is over two standard errors."
)


@dataclass(frozen=True)
class Job:
    """One run. Its `sizes` are left out under `preset=smoke`."""

    experiment: str
    settings: Mapping[str, Any] = field(default_factory=dict)
    sizes: Mapping[str, Any] = field(default_factory=dict)


class Claim(NamedTuple):
    text: str
    theirs: str
    ours: str
    holds: bool
    cause: str = ""
    """Shown where the claim fails."""


Results = Mapping[str, StudyResult]


@dataclass(frozen=True)
class Paper:
    """`claims` and `tables` take the finished `jobs` by name. Each of the `tables` is Markdown."""

    source: str
    jobs: Mapping[str, Job]
    claims: Callable[[Results], Sequence[Claim]]
    tables: Callable[[Results], Sequence[str]] = lambda results: ()


def figure(result: StudyResult, table: str, row: str, column: str) -> Estimate:
    """With its standard error, if the table has one. A figure that the run lacks is NaN."""
    cells = result.tables[table].reindex([row]).iloc[0]
    errors = result.tables.get(f"{table}_errors", result.tables[table]).reindex([row]).iloc[0]
    return Estimate(
        float(cells.get(column, math.nan)), float(errors.get(f"{column}_se", errors.get("stderr", math.nan)))
    )


def shown(estimate: Estimate, share: bool = False) -> str:
    """A figure and its error, to the digits that this supports.

    Examples:
        >>> shown(Estimate(0.4761, 0.0312), share=True), shown(Estimate(-1.234, math.nan))
        ('48% ± 3%', '−1.23')
    """
    value, error, sign = (100 * estimate.value, 100 * estimate.stderr, "%") if share else (*estimate, "")
    if not is_material(value, error):
        return rounded(value) + sign * math.isfinite(value)
    decimals = decimals_for(value, error)
    return f"{to_decimals(value, decimals)}{sign} ± {to_decimals(error, decimals)}{sign}"


def published(text: str, theirs: float, ours: Estimate, cause: str = "", share: bool = False) -> Claim:
    """The claim that a figure has this value."""
    noise = 2 * ours.stderr if math.isfinite(ours.stderr) else 0
    holds = abs(ours.value - theirs) <= max(noise, 0.1 * abs(theirs))
    return Claim(text, as_printed(theirs, share), shown(ours, share), holds, cause)


def at_most(text: str, theirs: float, ours: Estimate, cause: str = "") -> Claim:
    """The claim that an error is this small. A smaller one bears it out."""
    claim = published(text, theirs, ours, cause)
    return claim._replace(holds=claim.holds or ours.value < theirs)


def exceeds(text: str, theirs: str, gap: Estimate, cause: str = "", share: bool = False) -> Claim:
    """The claim that this `gap` is above 0."""
    return Claim(text, theirs, shown(gap, share), gap.value > 2 * gap.stderr, cause)


def less(first: Estimate, second: Estimate) -> Estimate:
    """The error is that of independent figures, which overstates it for two strategies on the same scenarios."""
    return Estimate(first.value - second.value, math.hypot(first.stderr, second.stderr))


def as_printed(value: float, share: bool = False) -> str:
    return (f"{100 * value:g}%" if share else f"{value:,g}").replace("-", "−")


def markdown(headings: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    return "\n".join(f"| {' | '.join(cells)} |" for cells in (headings, ["---"] * len(headings), *rows))


def claims_table(claims: Sequence[Claim]) -> str:
    """With a numbered note for each cause."""
    causes = list(dict.fromkeys(claim.cause for claim in claims if claim.cause and not claim.holds))

    def verdict(claim: Claim) -> str:
        return "Yes" if claim.holds else f"No ({causes.index(claim.cause) + 1})" if claim.cause else "No"

    rows = [(claim.text, claim.theirs, claim.ours, verdict(claim)) for claim in claims]
    notes = "\n".join(f"{number}. {cause}" for number, cause in enumerate(causes, 1))
    return f"{markdown(['Claim', 'Theirs', 'Ours', 'Holds'], rows)}\n\n{notes}".rstrip()
