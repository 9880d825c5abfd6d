import os
import signal
import socket

import numpy as np
import pytest

import gisnoise
from gisnoise._grid import cluster, tiles
from tests.mapping.scenes import building, line, results, road

pytestmark = pytest.mark.slow

distributed = pytest.importorskip("distributed")

SITE = {"roads": road(line((0, 0), (4000, 300))), "buildings": building(), "grid": {"tile": 24}}


def local_cluster(**options):
    return distributed.LocalCluster(
        host="127.0.0.1", dashboard_address="127.0.0.1:0", threads_per_worker=1, **options
    )


def test_a_cluster_that_loses_a_worker_gives_the_same_rasters():
    here = gisnoise.map_noise(**SITE)
    with local_cluster(n_workers=2) as workers, distributed.Client(workers) as client:
        victims = list(client.run(os.getpid).values())[:1]

        def kill_one(stage, done, total):
            if stage == "Computing levels" and done > total / 5 and victims:
                os.kill(victims.pop(), getattr(signal, "SIGKILL", signal.SIGTERM))

        there = gisnoise.map_noise(**SITE, scheduler=workers.scheduler_address, progress=kill_one)
    assert not victims and there.record["grid"]["tiles"] > 30
    assert results(there.folder)["levels/day.tif"] == results(here.folder)["levels/day.tif"]
    assert there.bands().to_wkb().equals(here.bands().to_wkb())


def test_a_lost_scheduler_is_told_and_the_run_is_resumed(tmp_path):
    with local_cluster(n_workers=1, processes=False, protocol="tcp") as workers:

        def stop(stage, done, total):
            if stage == "Computing levels" and done > total / 5:
                workers.close()

        with pytest.raises(gisnoise.GisnoiseError, match="Lost the scheduler"):
            gisnoise.map_noise(
                None, tmp_path, **SITE, draw_sheets=False, scheduler=workers.scheduler_address, progress=stop
            )
    resumed = gisnoise.map_noise(None, tmp_path, **SITE, draw_sheets=False)
    assert resumed.record["grid"]["tiles_reused"] > 0
    np.testing.assert_array_equal(resumed.levels(), gisnoise.map_noise(**SITE).levels())


def test_an_address_where_nothing_answers_is_bad_input(monkeypatch):
    monkeypatch.setattr(cluster, "CONNECT_SECONDS", 0.3)
    with socket.socket() as ours:
        ours.bind(("127.0.0.1", 0))
        with pytest.raises(gisnoise.InputError, match="No Dask scheduler answers"):
            gisnoise.map_noise(**SITE, scheduler=f"tcp://127.0.0.1:{ours.getsockname()[1]}")


def test_a_worker_with_other_code_refuses_the_tile():
    with pytest.raises(gisnoise.GisnoiseError, match="another build"):
        tiles.compute_tile(tiles.TileTask(None, None, None, None, 10, (), (), code="other"))
