"""What the annuity's studies assume, in sentences."""

from experiments.papers.annuity.settings import AnnuityRunSettings
from experiments.report.content import defaults_in_use


def about_the_contract(settings: AnnuityRunSettings, cost: float = 0.0) -> list[str]:
    env = settings.env
    sentences = [
        f"The contract has an account of {env.account_value:,.10g} that follows the index for {env.term:g} "
        f"year{'s' * (env.term != 1)}. It guarantees {env.maturity_guarantee:,.10g} at maturity and "
        f"{env.death_guarantee:,.10g} on death. The yearly fee is {env.fee:.2%} of the account, of which "
        f"{env.rider_charge:.2%} pays for the guarantees. There are no lapses. Profit and loss (P&L) is the insurer's, "
        "for one contract, in the account's currency.",
        f"Cash earns a continuous {env.rate:.2%} a year. The hedge trades the index {env.steps_per_year} times a year, "
        + (f"at a cost of {cost:.2%} of each trade." if cost else "at no cost.")
        + " The index pays no dividends.",
        *defaults_in_use(
            settings.inputs,
            {
                "mortality": f"The force of mortality is an illustrative {env.force_of_mortality:g} a year.",
                "prices": "No real prices were used, so every result is from a simulated market.",
            },
        ),
    ]
    if settings.inputs.mortality is not None:
        sentences.append(f"Mortality follows your table, for a life that is newly selected at age {env.age}.")
    return sentences


def about_the_markets(settings: AnnuityRunSettings) -> list[str]:
    env, market = settings.env, settings.market
    mortality = (
        f"the force of mortality is {market.force_of_mortality:g}"
        if settings.inputs.mortality is None
        else f"mortality is {market.mortality_multiple:g} times your table's"
    )
    fee = "the one that is fair there" if market.fair_fee else "unchanged"
    return [
        f"In the training market the index drifts at {env.drift:.1%} a year with {env.volatility:.1%} volatility. In "
        f"the new market it drifts at {market.drift:.1%} with {market.volatility:.1%} volatility, {mortality}, and the "
        f"fee is {fee}. Both markets are lognormal and illustrative: neither is fitted to any prices."
    ]
