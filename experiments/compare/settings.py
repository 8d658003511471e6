"""Types and bounds of the comparison's settings. Their values are in conf/exp/compare.yaml and conf/problem/."""

from typing import Annotated, Any

from pydantic import Field, ValidationInfo, field_validator

from agents.settings import LEARNERS, DDPGSettings, DQNSettings, LearnerName, PathwiseSettings, PPOSettings
from alm_jax.settings import Count, Settings
from alm_jax.settings.environments import ENVIRONMENTS
from experiments.frame.config.settings import RunSettings, Validation


class CompareSettings(RunSettings):
    read: Settings = Settings()
    problem: str | None
    """The name of our environment that `env=` chose, or None for a user's own."""
    env: dict[str, Any]
    learners: Annotated[tuple[LearnerName, ...], Field(min_length=1)] | None
    seeds: Annotated[int, Field(ge=1, le=100)]
    ppo: PPOSettings
    ddpg: DDPGSettings
    dqn: DQNSettings
    pathwise: PathwiseSettings
    training_scenarios: Count
    validation: Validation
    test_scenarios: Annotated[int, Field(ge=2)]

    @field_validator("env")
    @classmethod
    def _is_an_environment(cls, env: dict[str, Any], known: ValidationInfo) -> dict[str, Any]:
        if isinstance(env.get("_target_"), str):
            return env
        if (problem := known.data.get("problem")) not in ENVIRONMENTS:
            raise ValueError(
                f"choose one of {', '.join(ENVIRONMENTS)}, or name your own with env._target_=module.function"
            )
        return ENVIRONMENTS[problem].model_validate(env).model_dump(mode="json")

    @field_validator("learners", mode="before")
    @classmethod
    def _one_needs_no_brackets(cls, learners: Any) -> Any:
        return [learners] if isinstance(learners, str) else learners

    def without_effect(self) -> dict[str, str]:
        return {
            name: f"{name} is not among the learners" for name in LEARNERS if name not in (self.learners or LEARNERS)
        }


def scenario_counts(settings: Any) -> dict[str, int]:
    """Of the three sets of a study that trains, chooses and tests."""
    validation = settings.validation.scenarios
    return {"training": settings.training_scenarios, "validation": validation, "test": settings.test_scenarios}
