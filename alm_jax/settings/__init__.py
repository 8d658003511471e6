"""The types and bounds of settings, and those of each ready environment. Nothing here imports JAX."""

from typing import Annotated, Any, TypeVar

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, ValidationError

from alm_jax.errors import refuse

__all__ = ["Settings"]

Count = Annotated[int, Field(gt=0)]
Positive = Annotated[float, Field(gt=0)]
NonNegative = Annotated[float, Field(ge=0)]
Share = Annotated[float, Field(ge=0, le=1)]
Text = Annotated[str, BeforeValidator(lambda value: str(value) if isinstance(value, int | float) else value)]
"""A name or a path. Hydra hands over `2024` as a number."""
Rate = Annotated[float, Field(ge=-1, le=1)]
"""A yearly rate as a fraction. The bounds catch one typed in percent."""
InterestRate = Annotated[float, Field(ge=-0.15, le=0.6)]
"""Its bounds also catch 1 and −1, typed for 1% and −1%."""
Volatility = Annotated[float, Field(ge=0, le=3)]
Year = Annotated[int, Field(ge=1800, le=2300)]
Model = TypeVar("Model", bound=BaseModel)


class Settings(BaseModel):
    """Frozen, hashable and finite. An unknown name is an error."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)


def validate(model: type[Model], config: Any) -> Model:
    """The typed settings, or one `InputError` that names each wrong key."""
    try:
        return model.model_validate(config)
    except ValidationError as error:
        problems = []
        for problem in error.errors():
            key, message = ".".join(map(str, problem["loc"])), problem["msg"].removeprefix("Value error, ")
            if problem["type"] == "extra_forbidden":
                problems.append(f"{key} is not a setting. Remove it.")
            elif isinstance(problem["input"], dict):
                problems.append(f"{key}: {message}".removeprefix(": "))
            else:
                bound = next(iter(problem.get("ctx", {}).values()), None)
                in_percent = (
                    isinstance(bound, float) and 0 < abs(bound) <= 3 and 1 <= abs(float(problem["input"])) < 100
                )
                advice = " Rates are fractions: write 3% as 0.03." if in_percent else ""
                problems.append(f"{key}={problem['input']}: {message.replace('Input should', 'it must')}.{advice}")
    refuse("settings", problems)
    raise AssertionError("a validation error has at least one problem")
