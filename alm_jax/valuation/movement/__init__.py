"""Why a book's net liability changed between two valuations."""

from alm_jax.valuation.movement.explain import Movement as Movement
from alm_jax.valuation.movement.explain import explain_movement as explain_movement
