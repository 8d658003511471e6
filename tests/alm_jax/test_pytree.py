import jax

from alm_jax.actuarial import ConstantForce, UniformLifetime
from alm_jax.actuarial.riders import DeathBenefit, StepUp
from alm_jax.envs import AnnuityHedge


def test_classes_with_like_fields_have_different_structures_so_that_jit_cannot_confuse_them():
    structure = jax.tree.structure
    assert structure(AnnuityHedge(lifetime=ConstantForce(50.0))) != structure(
        AnnuityHedge(lifetime=UniformLifetime(50.0))
    )
    assert structure(StepUp(1.0)) != structure(DeathBenefit(1.0))
    assert structure(StepUp(1.0)) == structure(StepUp(0.0))
