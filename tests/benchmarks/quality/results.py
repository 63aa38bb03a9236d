"""The record of finished runs: one line of JSON a run, appended as it ends."""

import json
from typing import NamedTuple

from solvers import PLANS_BY_BUDGET


class Run(NamedTuple):
    solver: str
    suite: str
    dimension: int
    budget: int  # evaluations for each variable
    instance: int
    function: int


class Results:
    def __init__(self, path):
        self._path = path
        self._hits = {}  # run without its budget -> budget -> hits
        for line in path.read_text().splitlines() if path.exists() else []:
            record = json.loads(line)
            hits = record.pop("hits")
            self._remember(Run(**record), hits)

    def add(self, run, hits):
        self._remember(run, hits)
        with self._path.open("a") as file:
            file.write(json.dumps(run._asdict() | {"hits": hits}) + "\n")

    def hits(self, run):
        """The evaluations that each target reached took, or None if the run is still to do."""
        for budget, hits in self._hits.get(run._replace(budget=0), {}).items():
            if budget == run.budget or (budget > run.budget and run.solver not in PLANS_BY_BUDGET):
                return [hit for hit in hits if hit <= run.budget * run.dimension]
        return None

    def _remember(self, run, hits):
        self._hits.setdefault(run._replace(budget=0), {})[run.budget] = hits
