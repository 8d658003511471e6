"""One run in two processes on 127.0.0.1, with cluster detection off."""

import json
import signal
import socket
import time

import pandas as pd
import pytest

VALUATION = ("+exp=va_valuation", "preset=smoke", "env.projection_years=10", "greeks=false")


def start_two(process, *arguments, second=(), out="two"):
    """The second is given a folder of its own as `out`, to show that it writes nothing."""
    with socket.socket() as spare:
        spare.bind(("127.0.0.1", 0))
        cluster = (f"distributed.coordinator=127.0.0.1:{spare.getsockname()[1]}", "distributed.processes=2")
    own = [(f"out={out}",), ("out=unwritten", *second)]
    return [process.start(*arguments, *cluster, f"distributed.rank={rank}", *own[rank]) for rank in (0, 1)]


def finish(started):
    """Each one's exit status, standard output and standard error."""
    try:
        printed = [own.communicate(timeout=600) for own in started]
    finally:
        for own in started:
            own.kill()
    return [(own.returncode, *texts) for own, texts in zip(started, printed, strict=True)]


def check_it_is_the_same(process, ended, alone, rel):
    assert [(status, "Report:" in stdout) for status, stdout, _ in ended] == [(0, True), (0, False)], ended
    assert not (process.folder / "unwritten").exists()
    tables = json.loads((process.folder / "two" / "results.json").read_text())["tables"]
    assert tables.keys() == alone.keys()
    for name, rows in alone.items():
        expected = pd.DataFrame(rows)
        pd.testing.assert_frame_equal(
            pd.DataFrame(tables[name]), expected, rtol=rel, atol=rel / 100 * expected.abs().max().max()
        )


@pytest.mark.full
def test_a_valuation_that_one_is_told_to_stop_stops_in_both_and_resumes_to_the_single_result(process):
    job = (*VALUATION, "sample_contracts=1500", "chunk=4", "scenarios=16", "checkpoint_seconds=0")
    started = start_two(process, *job)
    while started[0].poll() is None and not any(process.folder.glob("two/checkpoints/valuation/[0-9]*")):
        time.sleep(0.005)
    started[1].send_signal(signal.SIGTERM)
    stopped = finish(started)
    assert [status for status, _, _ in stopped] == [1, 1]
    assert "resume=true" in stopped[0][2]
    assert "Stopped, with a checkpoint" in stopped[0][2]
    assert not (process.folder / "two" / "results.json").exists()
    check_it_is_the_same(process, finish(start_two(process, *job, "resume=true")), process.tables(*job), 1e-9)
    contracts = [(process.folder / name / "contracts.csv").read_text() for name in ("two", "run")]
    assert contracts[0] == contracts[1]


@pytest.mark.full
@pytest.mark.parametrize("devices", ["1", "2"])
def test_greeks_and_a_tolerance_with_any_devices_in_each(process, monkeypatch, devices):
    job = (*VALUATION[:3], "tolerance=0.003", "market.rates.volatility=0.005")
    alone = process.tables(*job)
    monkeypatch.setenv("JAX_NUM_CPU_DEVICES", devices)
    check_it_is_the_same(process, finish(start_two(process, *job)), alone, 1e-3)


@pytest.mark.full
def test_capital(process):
    job = ("+exp=va_capital", "preset=smoke")
    check_it_is_the_same(process, finish(start_two(process, *job)), process.tables(*job), 0.02)


@pytest.mark.parametrize(
    ("second", "message"),
    [
        pytest.param("seed=1", "seed is 0 in process 0, and 1 in process 1", marks=pytest.mark.slow),
        pytest.param("inputs.book=absent.csv", "absent.csv", marks=pytest.mark.full),
    ],
)
def test_other_settings_or_a_bad_input_in_one_stop_both_before_anything_is_written(process, second, message):
    for status, _, stderr in finish(start_two(process, *VALUATION, second=[second])):
        assert status == 2, stderr
        assert message in stderr
        assert "Traceback" not in stderr
    assert not list(process.folder.iterdir())


def test_half_an_address_a_rank_too_high_and_a_sweep_are_refused(command):
    address = ("distributed.coordinator=127.0.0.1:1", "distributed.processes=2")
    assert "together" in command.refusal(*VALUATION, *address)
    assert "counts from 0" in command.refusal(*VALUATION, *address, "distributed.rank=2")
    assert "sweep" in command.refusal("-m", *VALUATION, *address, "distributed.rank=0", "seed=0,1")
