"""All that a book's hedging study has found, as its report takes it."""

from collections.abc import Mapping
from typing import NamedTuple

import pandas as pd

from alm_jax.hedging import GreekHedge, SteeredHedge
from experiments.book.hedge.fit_check import FitCheck
from experiments.book.hedge.replay import Replayed
from experiments.book.hedge.scores import Scores
from experiments.frame.training import Trained


class Learned(NamedTuple):
    strategy: SteeredHedge
    trained: Trained
    guide: str
    """The name of the Greek hedge that it corrects."""
    guide_loss: float
    recommended: str
    """`learned` if that clearly beats the best Greek hedge on the validation scenarios, and otherwise that hedge."""
    """That hedge's loss on the validation scenarios."""


class Results(NamedTuple):
    value: tuple[float, float]
    """Today's net liability by full revaluation, and its standard error."""
    other_value: tuple[float, float]
    """The same in the market of the robustness test."""
    check: FitCheck
    hedges: Mapping[str, GreekHedge]
    learned: Learned
    today: pd.DataFrame
    evaluation: Scores
    robustness: Scores
    history: Replayed | None
