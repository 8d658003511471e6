"""Models of markets behind one interface, `Generator`, and the one type of scenario set that they make."""

from alm_jax.economy.bond_markets import MARKETS, BondMarkets, MarketScenarios
from alm_jax.economy.cir import CIR
from alm_jax.economy.equity import GBM, Heston, IndexModel, Market, PriceHistory, simulate_log_returns
from alm_jax.economy.experience import Experience, Memory
from alm_jax.economy.factor_model import FactorModel
from alm_jax.economy.generator import Generator, Simulated, generate, scenarios_from_normals, simulate
from alm_jax.economy.indices import CorrelatedIndices
from alm_jax.economy.macro import MacroModel, MacroPath
from alm_jax.economy.macro_calibration import printed_calibration
from alm_jax.economy.martingale import MartingaleCheck, martingale_check
from alm_jax.economy.scenario_set import ScenarioSet
from alm_jax.economy.scenarios import GivenIndices, RiskNeutralIndices
from alm_jax.economy.volatility import GJRGarch, JumpDiffusion, RegimeSwitching
from alm_jax.economy.yearly import BlockBootstrap, NormalReturns, YearlyReturns

__all__ = [
    "CIR",
    "GBM",
    "MARKETS",
    "BlockBootstrap",
    "BondMarkets",
    "CorrelatedIndices",
    "Experience",
    "FactorModel",
    "GJRGarch",
    "Generator",
    "GivenIndices",
    "Heston",
    "IndexModel",
    "JumpDiffusion",
    "MacroModel",
    "MacroPath",
    "Market",
    "MarketScenarios",
    "MartingaleCheck",
    "Memory",
    "NormalReturns",
    "PriceHistory",
    "RegimeSwitching",
    "RiskNeutralIndices",
    "ScenarioSet",
    "Simulated",
    "YearlyReturns",
    "generate",
    "martingale_check",
    "printed_calibration",
    "scenarios_from_normals",
    "simulate",
    "simulate_log_returns",
]
