"""The ways in which a job spends its budget. Each returns its losses in the order they came."""

import heapq
import itertools
import math
import time

import numpy as np


def one_by_one(optimizer, task, budget):
    """Also returns the optimizer's processor time for each point."""
    losses, seconds = [], []
    while len(losses) < budget:
        started = time.process_time()
        if (asked := optimizer.ask()) is None:
            break  # A discrete space is used up.
        asking = time.process_time() - started
        losses.append(task.loss(asked[1]))
        started = time.process_time()
        optimizer.tell(asked[0], losses[-1])
        seconds.append(asking + time.process_time() - started)
    return {"losses": losses, "seconds": seconds}


def in_parallel(optimizer, task, budget, workers, seed):
    """Simulates workers whose times are log-normal, with sigma 1, and the same for a seed."""
    durations = iter(np.random.default_rng(seed).lognormal(-0.5, 1, budget))
    losses, running, now, order = [], [], 0.0, itertools.count()
    while True:
        while len(running) < min(workers, budget - len(losses)) and (asked := optimizer.ask()):
            heapq.heappush(running, (now + next(durations), next(order), *asked))
        if not running:
            return {"losses": losses}
        now, _, ticket, point = heapq.heappop(running)
        losses.append(task.loss(point))
        optimizer.tell(ticket, losses[-1])


def by_epochs(optimizer, task, trainings):
    """Spends the epochs of so many whole trainings. Only a finished one has a loss."""
    losses, spent, length = [], 0, 1
    while spent < trainings * length and (asked := optimizer.ask()):
        ticket, curve = asked[0], task.curve(asked[1])
        length = max(length, len(curve))
        for epoch, value in enumerate(curve, 1):
            spent += 1
            if epoch == len(curve):
                optimizer.tell(ticket, value)
                losses.append(value if spent <= trainings * length else math.nan)
            elif optimizer.report(ticket, epoch, value):
                optimizer.tell(ticket, value, stopped=True)
                losses.append(math.nan)
                break
    return {"losses": losses}
