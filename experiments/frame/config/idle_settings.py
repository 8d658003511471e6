"""Settings that a user gave, and that have no effect beside the others."""

from collections.abc import Collection

from experiments.frame.config.choices import defaults_for
from experiments.frame.config.settings import RunSettings, flatten


def idle_settings(settings: RunSettings, typed: Collection[str]) -> list[str]:
    """A warning for each idle setting that was `typed`, or that differs from its preset's value."""
    config = settings.model_dump(mode="json")
    values = flatten(config)
    idle = settings.without_effect() | dict(settings.NEVER_USED)
    idle |= {f"read.{name}": f"inputs.{name} is not given" for name, path in settings.inputs if path is None}
    # The defaults alone do not say which learner or whose environment they are for.
    chosen = {key: config[key] for key in ("learner", *["env"] * ("env._target_" in values)) if key in config}
    preset = settings.model_validate({**defaults_for(config, settings.preset), **chosen})
    defaults, warnings = flatten(preset.model_dump(mode="json")), []
    for prefix, reason in idle.items():
        under = [key for key in values if f"{key}.".startswith(f"{prefix}.")]
        if given := [key for key in under if key in typed or values[key] != defaults.get(key)]:
            warnings.append(f"{', '.join(given[:5])} {'have' if given[1:] else 'has'} no effect, since {reason}.")
    return warnings
