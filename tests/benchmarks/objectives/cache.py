"""Keeps the results of finished runs on disk, so that a benchmark goes on where it stopped."""

import json


class Cache:
    def __init__(self, path, stale=()):
        """Results of the solvers in `stale` are computed again."""
        path.parent.mkdir(parents=True, exist_ok=True)
        path.touch()
        self._path = path
        rows = map(json.loads, path.read_text().splitlines())
        self._results = {tuple(key): result for key, result in rows if key[0] not in stale}

    def get(self, compute, solver, *arguments):
        """The result of compute(solver, *arguments)."""
        key = (solver, compute.__name__, *arguments)
        if key not in self._results:
            self._results[key] = compute(solver, *arguments)
            with self._path.open("a") as file:
                print(json.dumps([key, self._results[key]]), file=file)
        return self._results[key]
