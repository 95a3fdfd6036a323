"""Drives a method to its end in this process, with no runtime around it."""

from ambray.methods.problem import Problem, conclude
from ambray.methods.workers import SerialWorkers
from ambray.solvers.deadline import Deadline


def outcome_of(instance, spec, workers_of=SerialWorkers):
    method = Problem.checked(instance, spec).method(Deadline(spec.time_limit))
    workers = workers_of(method.instance)
    state = method.start(workers)
    while not method.done(state) and method.search_s > 0:
        state = method.step(state, workers)
    return conclude(method, state, workers)
