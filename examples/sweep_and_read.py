"""Sweep a valuation over interest rates and seeds with Hydra, and read the sweep's table."""

import subprocess
import sys
import tempfile
from pathlib import Path

import pandas as pd

from experiments import StudyResult

Path("outputs").mkdir(exist_ok=True)
folder = Path(tempfile.mkdtemp(prefix="rates_", dir="outputs"))
quick = ["sample_contracts=19", "scenarios=200", "greeks=false", "stress=false"]
command = [sys.executable, "-m", "experiments.run", "-m", "+exp=va_valuation", *quick, f"out={folder}"]
subprocess.run([*command, "market.rate=0.01,0.04", "seed=0,1"], check=True, stdout=subprocess.DEVNULL)

# sweep.csv has every figure's mean over the seeds. A seed decides the sample book too, so the intervals are wide.
sweep = pd.read_csv(folder / "sweep.csv")
liability = sweep.query("table == 'totals' and row == 'book' and column == 'net_liability'").set_index("case")
print(liability[["mean", "low", "high", "seeds"]].round())
assert liability.loc["market.rate=0.01", "mean"] > liability.loc["market.rate=0.04", "mean"]

# Each job has a numbered folder of its own.
print(StudyResult(folder / "0").tables["totals"].loc["book", ["net_liability", "stderr"]].round())
