"""`env.bounds`, which every problem of allocation takes in the same way."""

from typing import Any

from pydantic import SerializerFunctionWrapHandler, model_serializer, model_validator

from alm_jax.settings import Settings, Share, Text


class Bound(Settings):
    """On the total weight of these `assets`. Without any, it is on the asset whose name it has: `[low, high]`."""

    assets: tuple[Text, ...] = ()
    low: Share = 0.0
    high: Share = 1.0

    @model_validator(mode="before")
    @classmethod
    def _from_a_pair(cls, given: Any) -> Any:
        if isinstance(given, list | tuple) and len(given) != 2:
            raise ValueError("give two weights, the least and the greatest, as in [0,0.2]")
        return {"low": given[0], "high": given[1]} if isinstance(given, list | tuple) else given

    @model_serializer(mode="wrap")
    def _as_it_is_written(self, in_full: SerializerFunctionWrapHandler) -> Any:
        return in_full(self) if self.assets else [self.low, self.high]


Bounds = dict[Text, Bound | None]
"""None lifts a bound."""
