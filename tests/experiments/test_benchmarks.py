"""The benchmarks' arithmetic and their checks. Nothing here depends on a time."""

import json

import numpy as np
import pytest
from scipy.stats import norm

from experiments.benchmarks import __main__ as command
from experiments.benchmarks import timing
from experiments.benchmarks.nested import cheapest_plain_size, plain_errors
from experiments.benchmarks.steps import CASES, Contest


@pytest.mark.slow
@pytest.mark.parametrize("name", CASES)
def test_each_step_agrees_with_its_numpy_version(name):
    Contest(CASES[name](200), 200).check()


def test_the_check_of_a_step_notices_a_small_difference():
    case = CASES["run_off"](50)
    dearer = case._replace(in_numpy=lambda env: case.in_numpy(env.replace(payments=1.01 * env.payments)))
    with pytest.raises(AssertionError, match="assets agrees with NumPy's in only"):
        Contest(dearer, 50).check()


def test_the_error_of_plain_nesting_is_the_known_one_for_normal_losses():
    losses, point = norm.ppf((np.arange(20_000) + 0.5) / 20_000), norm.ppf(0.95)
    variance = 0.95 * 0.05 / norm.pdf(point) ** 2
    assert plain_errors(losses, 0.95, 0.75) == pytest.approx((0.25 * point, 1.25**2 * variance), rel=0.01)
    # At the cheapest size, a third of the mean square error is bias (Gordy and Juneja).
    outer, inner = cheapest_plain_size(losses, 0.95, 9.0, 0.01)
    assert outer * inner == pytest.approx(1.5 * variance / 0.01**2 * (9 * point / 2 * 3**0.5 / 0.01), rel=0.1)


def test_a_race_pairs_the_runs_and_sets_compilation_apart(monkeypatch):
    monkeypatch.setattr(timing, "seconds", lambda work: work())
    ours, peer = iter([10, 2, 1, 4]), iter([8, 8, 6, 8])
    assert timing.race(ours.__next__, peer.__next__, repeats=3) == {
        "ratio": 4,
        "ratio_low": 2,
        "ratio_high": 6,
        "seconds": 2,
        "peer_seconds": 8,
        "ratio_with_compilation": 0.8,
        "compilation_seconds": 8,
        "peer_compilation_seconds": 0,
    }


def test_a_burst_runs_until_its_time_is_up_and_its_slow_start_does_not_count(monkeypatch):
    monkeypatch.setattr(timing, "seconds", lambda work: work())
    runs = iter([5, 2, 1, 2, 99])
    assert timing.settled_seconds(runs.__next__, burst=10) == 2
    assert next(runs) == 99


def test_a_failed_check_removes_only_its_own_old_ratio(tmp_path, monkeypatch, capsys):
    def measure(_, name, device):
        assert name != "greeks", "they differ"
        return {"ratio": 2.0, "ratio_low": 1.5, "ratio_high": 3.0}

    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(command, "in_new_process", measure)
    path = tmp_path / "outputs" / "bench.json"
    path.parent.mkdir()
    path.write_text(json.dumps({"greeks": {"ratio": 9}, "ppo_sb3": {"ratio": 7}}))
    assert command.main(["greeks", "steps_numpy"]) == 1
    assert {name: row["ratio"] for name, row in json.loads(path.read_text()).items()} == {
        "ppo_sb3": 7,
        "steps_numpy": 2,
    }
    printed = capsys.readouterr()
    assert "ratio 2 (1.5 to 3)" in printed.out
    assert "they differ" in printed.err
    assert command.main(["greek"]) == 2
