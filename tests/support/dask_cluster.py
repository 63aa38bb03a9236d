"""A Dask cluster on loopback."""

import contextlib


@contextlib.contextmanager
def dask_client(folder, *, workers, threads, **settings):
    """Yields a client of a new cluster of `workers` processes."""
    import distributed

    with (
        distributed.LocalCluster(
            n_workers=workers,
            threads_per_worker=threads,
            host="127.0.0.1",
            dashboard_address=None,
            scheduler_kwargs={"dashboard": False, "dashboard_address": "127.0.0.1:0"},
            local_directory=str(folder),
        ) as cluster,
        distributed.Client(cluster, **settings) as client,
    ):
        yield client
