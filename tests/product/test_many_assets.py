"""One job gives identical numbers alone, on several cores and on a cluster."""

import socket

from distributed import LocalCluster

from tailvar_core.backtesting import parallel

JOB = ("--method", "POT,GARCH-EVT,POT-MC", "--confidence", "0.95", "--days", "60", "--json")


def test_cores_and_a_cluster_give_the_numbers_of_one_process(tailvar, indices_file):
    alone = {name: tailvar("backtest", indices_file, "--column", name, *JOB).json for name in ("NASDAQ", "SP500")}
    on_cores = tailvar("backtest", indices_file, *JOB).json
    with LocalCluster(n_workers=2, threads_per_worker=1, host="127.0.0.1", dashboard_address=None) as cluster:
        on_cluster = tailvar("backtest", indices_file, *JOB, "--scheduler", cluster.scheduler_address).json
    assert on_cores["assets"] == alone
    assert on_cluster == on_cores


def test_a_scheduler_that_does_not_answer(tailvar, indices_file, monkeypatch):
    monkeypatch.setattr(parallel, "_CONNECT_SECONDS", 1)
    with socket.socket() as silent:
        silent.bind(("127.0.0.1", 0))
        found = tailvar("backtest", indices_file, "--scheduler", f"tcp://127.0.0.1:{silent.getsockname()[1]}")
    assert found.status == 2 and "No Dask scheduler answers" in found.err
