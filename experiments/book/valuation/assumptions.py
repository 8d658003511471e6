"""What a valuation assumed, in sentences for its report."""

from collections.abc import Sequence
from typing import Any

from alm_jax.actuarial.riders import DeathBenefit, DeathBenefitOnItsOwnBase, ExcessWithdrawals, IndexLinked
from alm_jax.risk import Sampling
from alm_jax.valuation import Basis, Contracts, Economy, VM21Lapse
from alm_jax.valuation.book.cohorts import yet_to_begin
from experiments.book.valuation.market_assumptions import market_assumptions
from experiments.book.valuation.problem import Problem
from experiments.book.valuation.settings import BookSettings, ValuationSettings
from experiments.report.content import defaults_in_use
from experiments.report.names import listed

_PRECISIONS = {"float32": "single", "float64": "double"}


def assumptions(settings: ValuationSettings, problem: Problem) -> list[str]:
    return [
        *book_assumptions(settings, problem.contracts, problem.indices[0], market_assumptions(settings, problem)),
        *_sampling(problem.economy),
        f"Amounts are in the book's currency, and are computed in {_PRECISIONS[settings.precision]} precision.",
    ]


def _sampling(economy: Economy) -> list[str]:
    sampling, count = economy.sampling, economy.indices.shape[2]
    texts = {
        Sampling.ANTITHETIC: "The scenarios come in antithetic pairs, which have opposite shocks.",
        Sampling.SOBOL: "The scenarios come from Sobol's points, which are spread more evenly than random ones. Each "
        f"standard error comes from {sampling.groups(count)} independent scramblings of those points, so a 95% "
        f"interval reaches {sampling.reach(count):.1f} standard errors either way.",
    }
    return [texts[sampling]] if sampling in texts else []


def book_assumptions(settings: BookSettings, contracts: Contracts, first_index: str, market: list[str]) -> list[str]:
    """Those of any study of a book, with the sentences on its `market` among them."""
    basis = contracts.basis
    defaults = {
        "book": "The book is a generated sample, which is saved as sample_book.csv.",
        "fund_map": f"Funds follow indices as in market.fund_map, and a single account follows {first_index}.",
        "mortality": "Mortality follows an illustrative Makeham law.",
        "mortality_female": "Women take the same mortality table as men.",
        "improvement": "Mortality does not improve.",
    }
    return [
        *defaults_in_use(settings.inputs, defaults),
        *market,
        _lapses(basis, has_own_charges="surrender_charge_1" in contracts.book),
        *_withdrawals(contracts),
        *_premiums(contracts),
        *_as_sold(contracts),
        *_own_parts(settings),
        f"Accumulation benefits renew for up to {basis.projection_years} years, and a term that is still running then "
        f"is settled. Income benefits buy an annuity at {basis.guaranteed_annuity_rate:.2%}.",
    ]


def _by_year(rates: Sequence[float]) -> str:
    return listed(f"{100 * rate:g}%" for rate in rates) + " by policy year, of which the last goes on" * (
        len(rates) > 1
    )


def _lapses(basis: Basis, has_own_charges: bool) -> str:
    if not basis.lapse_rates:
        return "There are no lapses" + (", but where an override gives them." if basis.has_lapses else ".")
    text, rule = f"Yearly lapses are {_by_year(basis.lapse_rates)}.", basis.dynamic_lapse
    if isinstance(rule, VM21Lapse):
        text += (
            f" They are scaled by 1 − {rule.slope:g} × (benefit base over account − {rule.threshold:g}), which is held "
            f"from {rule.floor:g} to {rule.cap:g}."
        )
    elif isinstance(rule, tuple):
        text += " They are scaled by the surrender value over the benefit base."
    charges = "Where a contract has no scale of its own, surrender charges" if has_own_charges else "Surrender charges"
    return f"{text} {charges} are {_by_year(basis.surrender_charges or [0])}. Nobody lapses from an empty account."


def _withdrawals(contracts: Contracts) -> list[str]:
    basis, texts = contracts.basis, []
    if contracts.has(living="WB").any():
        texts.append(
            "A fixed-term withdrawal is the withdrawal rate times the benefit base of the day, until the withdrawal "
            "balance is used up. A death benefit beside it guarantees that balance."
            if basis.withdrawals_follow_base
            else "A fixed-term withdrawal is the withdrawal rate times the original withdrawal balance. A roll-up or a "
            "step-up moves only the death benefit's base, so it changes nothing in a contract that guarantees "
            "withdrawals alone."
        )
    if contracts.for_life.any():
        texts.append(
            "A lifetime withdrawal is the withdrawal rate times the benefit base, on each anniversary after the "
            "deferral. That base rolls up only during the deferral."
        )
    if contracts.rate_by_age.any():
        pairs = zip(basis.withdrawal_rates, basis.withdrawal_ages, strict=True)
        rates = listed(f"{100 * rate:g}% from {age}" for rate, age in pairs)
        illustrative = " These rates are illustrative." * (tuple(basis.withdrawal_rates) == Basis.withdrawal_rates)
        texts.append(
            f"{contracts.rate_by_age.sum():,} contract(s) have no withdrawal rate of their own, and take one by the "
            f"age at the first withdrawal: {rates}.{illustrative}"
        )
    if (contracts.for_life & contracts.has(death=True) & ~contracts.hold(DeathBenefitOnItsOwnBase)).any():
        texts.append(
            "Beside lifetime withdrawals, a death benefit guarantees the whole base, however much has been drawn. If "
            "withdrawals lower yours, it costs far less: set env.lifetime_death_benefit=balance."
            if (contracts.for_life & contracts.hold(DeathBenefit)).any()
            else "Beside lifetime withdrawals, a death benefit guarantees the withdrawal balance, which they lower."
        )
    drawn = f"Holders draw {100 * basis.withdrawal_share:g}% of each allowed withdrawal, also from an empty account."
    return [*texts, drawn] if texts else []


def _premiums(contracts: Contracts) -> list[str]:
    text = (
        "Regular premiums are paid in advance by every policy in force, and one that falls due today is still to come. "
        "They buy the funds in the proportions that the account has."
    )
    return [text] * bool(contracts.pays_premiums.any())


def _as_sold(contracts: Contracts) -> list[str]:
    basis, joint, texts = contracts.basis, contracts.joint, []
    if basis.age_basis == "nearest":
        texts.append("Ages at issue are those of the nearest birthday.")
    if joint.any():
        texts.append(
            f"{joint.sum():,} contract(s) are on two lives, and go on until the second death. "
            "Both are taken to be alive "
            "today, and to die independently. A withdrawal rate by age goes by the younger."
        )
    if (unstated := joint & (contracts["joint_age"] == 0)).any():
        texts.append(
            f"For {unstated.sum():,} of them the book gives no second age. "
            f"A man is then {basis.spouse_age_gap:g} years "
            "older than his spouse, and a woman as much younger. "
            f"A spouse whose sex is not given is of the {basis.spouse_sex} sex."
        )
    if any(basis.each("first_withdrawal_ages")):
        ages = listed(
            [f"{100 * share:g}% at {age}" for age, share in (basis.first_withdrawal_ages or {}).items()]
            or ["as the overrides say"]
        )
        texts.append(
            f"{yet_to_begin(contracts).sum():,} lifetime contract(s) have not begun their withdrawals. "
            f"Holders begin {ages}, "
            "leaving out the ages that they have passed."
        )
    if contracts.hold(DeathBenefitOnItsOwnBase).any():
        texts.append(
            "A death benefit with a base of its own falls with each withdrawal, "
            "in the proportion that the account does."
        )
    if contracts.hold(ExcessWithdrawals).any():
        texts.append(
            "An excess withdrawal cuts every guarantee in the proportion that it cuts the account, "
            "and bears no surrender charge."
        )
    if any(issubclass(kind, IndexLinked) for kind in contracts.clauses):
        dividends = (
            "less the dividends in market.dividend_yields"
            if basis.dividend_yields
            else "with no dividends, since market.dividend_yields is empty"
        )
        texts.append(
            "An index-linked contract costs the credits of its segments, which count as living guarantees. "
            "What the insurer "
            f"earns on the account is left out. Credits follow the index's return {dividends}. "
            "A holder who leaves within a "
            "segment takes its options at their market value."
        )
    return texts


def _own_parts(settings: BookSettings) -> list[str]:
    env, texts = settings.env, []
    for name, own in env.overrides.items():
        where = listed(f"{column} is {wanted}" for column, wanted in own.where.items())
        differs = [
            f"{key} is {value}"
            for key, value in own.model_dump(mode="json", exclude={"where"}, exclude_none=True).items()
        ]
        texts.append(f"Under env.overrides.{name}, where {where}: {listed(differs or ['nothing differs'])}.")
    own_parts: dict[str, Any] = {f"The product {code}": given for code, given in env.products.items()}
    own_parts |= {
        "The factor on lapses": env.lapse_rule,
        "The share of each allowance that is drawn": env.withdrawal_rule,
    }
    return texts + [f"{what} is your own: {given['_target_']}." for what, given in own_parts.items() if given]
