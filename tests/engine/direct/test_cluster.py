"""Direct sums on a real Dask cluster of two worker processes on this machine."""

import json
import os

import psutil
import pytest

import mdilr_explorer as mx
from mdilr_explorer.cli import main
from mdilr_explorer.engine.direct import warm_up

distributed = pytest.importorskip("distributed")

FORMULA = "sum(sin(2pi*x[i]))"
LATTICE = mx.korobov(2 * 10**7 + 3, 25, 6)


def test_a_cluster_gives_the_same_bits_even_if_a_worker_dies(tmp_path, capsys):
    """One test, since the cluster costs more to start than all that runs on it."""
    warm_up()
    expected = mx.integrate(FORMULA, LATTICE, method="direct").value
    with (
        distributed.LocalCluster(
            host="127.0.0.1",
            n_workers=2,
            threads_per_worker=1,
            dashboard_address=None,
            scheduler_kwargs={"dashboard": False, "dashboard_address": "127.0.0.1:0"},
            local_directory=tmp_path,
        ) as cluster,
        distributed.Client(cluster, set_as_default=False) as client,
    ):
        options = ["--n", "2*10^7+3", "--a", "25", "--d", "6", "--method", "direct", "--json"]
        assert main(["integrate", FORMULA, *options, "--scheduler", cluster.scheduler_address]) == 0
        assert json.loads(capsys.readouterr().out)["value"] == expected

        small = mx.korobov(10**4, 25, 6)
        on_cluster = mx.integrate(lambda x: x[:, 0] / 3, small, executor=client).value
        assert on_cluster == mx.integrate(lambda x: x[:, 0] / 3, small).value

        victim, killed_at = psutil.Process(min(client.run(os.getpid).values())), []

        def kill_once(fraction):
            if not killed_at:
                victim.kill()
                killed_at.append(fraction)

        executor = client.get_executor()
        assert (
            mx.integrate(FORMULA, LATTICE, method="direct", executor=executor, progress=kill_once).value
            == expected
        )
        assert 0 < killed_at[0] < 0.5
