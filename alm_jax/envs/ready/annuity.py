"""The hedge of a block of variable annuities."""

from alm_jax.actuarial import ConstantForce, Contract
from alm_jax.economy import GBM
from alm_jax.envs.annuity import AnnuityHedge, HedgeReward
from alm_jax.settings.annuity import AnnuitySettings


def make_annuity(env: AnnuitySettings) -> AnnuityHedge:
    return AnnuityHedge(
        GBM(env.drift, env.volatility),
        Contract(env.account_value, env.maturity_guarantee, env.death_guarantee, env.fee, env.rider_charge),
        ConstantForce(env.force_of_mortality),
        env.rate,
        env.volatility,
        lives=env.lives,
        max_steps=env.steps,
        steps_per_year=env.steps_per_year,
        reward=HedgeReward(env.reward),
    )
