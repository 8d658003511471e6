import json

import jax
import numpy as np
import pytest

from agents.learner import train
from agents.pathwise import Pathwise
from agents.settings import PathwiseSettings
from agents.storage import load_policy, save_policy
from alm_jax import InputError
from tests.tiny import Regulator


@pytest.fixture(scope="module")
def policy():
    learner = Pathwise(PathwiseSettings(updates=500, learning_rate=0.01))
    return jax.jit(train, static_argnums=0)(learner, Regulator(), jax.random.key(0))[0]


def test_it_solves_the_regulator(policy):
    assert policy({"x": 1.0, "step": 0})[0] == pytest.approx(-1 / 3, abs=0.02)
    assert policy({"x": 0.8, "step": 1})[0] == pytest.approx(-0.4, abs=0.02)


def test_a_saved_policy_keeps_its_scaling_and_its_actions(policy, tmp_path):
    save_policy(policy, tmp_path / "policy.npz")
    loaded = load_policy(tmp_path / "policy.npz")
    assert loaded({"x": 0.3, "step": 1}) == policy({"x": 0.3, "step": 1})
    with pytest.raises(InputError, match=r"lacks \['step'\]"):
        loaded({"x": 0.3})


@pytest.mark.parametrize(
    ("description", "message"),
    [
        (np.array({"format": 1}, object), "no saved policy"),
        (json.dumps({"format": 1, "policy": {"part": "print", "fields": {}}}), "no saved policy"),
        (json.dumps({"format": 99}), "Upgrade"),
    ],
)
def test_a_pickle_an_unknown_class_or_a_later_format_is_refused(tmp_path, description, message):
    np.savez(tmp_path / "policy.npz", description=description)
    with pytest.raises(InputError, match=message):
        load_policy(tmp_path / "policy.npz")
