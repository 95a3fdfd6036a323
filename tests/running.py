"""Drives a method to its end in this process, with no runtime around it."""

from copy import deepcopy

from ambray.methods.problem import Problem, conclude
from ambray.methods.workers import Local, SerialWorkers
from ambray.solvers.deadline import Deadline


def outcome_of(instance, spec, workers_of=SerialWorkers):
    method = Problem.checked(instance, spec).method(Deadline(spec.time_limit))
    workers = workers_of(method.instance)
    state = method.start(workers)
    while not method.done(state) and method.search_s > 0:
        state = method.step(state, workers)
    return conclude(method, state, workers)


class SeparateWorkers:
    """Three workers that keep their own caches, and get and return only copies."""

    count = 3

    def __init__(self, instance):
        self._locals = [Local(instance) for _ in range(self.count)]
        self.broadcasts = []

    def map(self, task, shared, items):
        self.broadcasts.append(shared)
        return [
            deepcopy(task(self._locals[at % self.count], deepcopy(shared), deepcopy(item)))
            for at, item in enumerate(items)
        ]
