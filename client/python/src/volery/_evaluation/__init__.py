"""Runs the objective: inline, in threads, in processes or on Dask."""
