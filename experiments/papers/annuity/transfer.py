"""A saved hedge on a contract other than the one that it was trained on."""

from pathlib import Path

from agents.policy import CorrectionPolicy, NetworkPolicy
from alm_jax import InputError
from alm_jax.envs import AnnuityHedge
from experiments.frame.storage.provenance import training_in
from experiments.frame.storage.saved import SavedRun
from experiments.papers.annuity.settings import AnnuityRunSettings


def size_against_training(settings: AnnuityRunSettings) -> float:
    """The contract's amounts over those of training, which is 1 without `policy=`. An untrained term is refused.

    A hedge depends on the guarantee only through the account's ratio to it, and is otherwise in proportion.
    """
    if settings.policy is None:
        return 1.0
    trained_on, env = training_in(SavedRun.finished(Path(settings.policy).expanduser())).env, settings.env
    if env.term > trained_on["term"] * 1.001:
        raise InputError(
            f"env.term={env.term:g}: the policies in {settings.policy} were trained on terms of up to "
            f"{trained_on['term']:g}, and cannot hedge a longer one. Train a new run with env.term={env.term:g}."
        )
    return env.account_value / trained_on["account_value"]


def in_proportion(policy: NetworkPolicy, size: float) -> NetworkPolicy:
    """The same hedge for a contract of `size` times the amounts: it sees its portfolio so, and holds that much more."""
    if size == 1:
        return policy
    spread, space = policy.features.spread, policy.head.space
    features = policy.features.replace(spread=spread | {"portfolio": size * spread["portfolio"]})
    return policy.replace(features=features, head=type(policy.head)(space.replace(spread=size * space.spread)))  # type: ignore[call-arg]


def with_the_delta_of(env: AnnuityHedge, size: float, policy: NetworkPolicy) -> NetworkPolicy:
    """A correction to the Delta of this contract, whose amounts are `size` times those that it was trained on."""
    if not isinstance(policy, CorrectionPolicy):
        return policy
    amounts = ("account_value", "maturity_guarantee", "death_guarantee")
    contract = env.contract.replace(**{name: getattr(env.contract, name) / size for name in amounts})
    rule = policy.rule.replace(contract=contract, lifetime=env.lifetime, rate=env.rate, term=env.term)
    return policy.replace(rule=rule)
