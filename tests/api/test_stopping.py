"""A stop within a long block, and the forecast of the time that is left."""

import itertools
import math
import threading

import numpy as np
import pytest

import socqmc
from benchmarks.endurance import same_bits
from socqmc.api import progress
from socqmc.sampling import timetable
from socqmc.sampling.driver import simulate
from socqmc.sampling.monitor import Monitor, Progress
from socqmc.walkers import workers
from socqmc.walkers.long_work import AbandonedError, work_through
from socqmc.walkers.ranks import Ranks
from tests.api.problems import pair


class Watcher(Monitor):
    def save(self, result, state):
        self.state = state


def give_up_at(poll, monkeypatch):
    """All work counts as long, and a checkpoint is kept after every other block."""
    polls, orders = itertools.count(), itertools.cycle([timetable.Order.GO_ON, timetable.Order.KEEP])
    monkeypatch.setattr(workers, "_LONG_WORK", 1)
    monkeypatch.setattr(timetable.Timetable, "gives_up", lambda self: next(polls) == poll)
    monkeypatch.setattr(timetable.Timetable, "order", lambda self: next(orders))


@pytest.mark.parametrize("poll", [0, 14])
def test_a_run_that_gives_up_within_a_block_resumes_to_the_same_bits(poll, monkeypatch):
    problem = pair(fit_guide=False, resample_steps=10).with_settings({"observables.polarisation": True})
    with monkeypatch.context() as patch:
        give_up_at(poll, patch)
        stopped = simulate(problem, threads=2, monitor=(watcher := Watcher()))
    assert not stopped.converged
    assert any("kept nothing" in warning for warning in stopped.warnings) == (poll == 0)
    assert same_bits(simulate(problem, saved=watcher.state), simulate(problem))


def test_giving_up_waits_for_no_piece_and_starts_no_other():
    release, begun = threading.Event(), []

    def endless():
        begun.append(threading.current_thread())
        release.wait()

    with pytest.raises(AbandonedError):
        work_through([[endless, endless]], Ranks(), lambda: bool(begun))
    release.set()
    begun[0].join()
    assert len(begun) == 1


def test_a_stop_waits_only_briefly_for_its_block(monkeypatch):
    now = 0.0
    monkeypatch.setattr(timetable, "perf_counter", lambda: now)
    table, verdicts = timetable.Timetable(Monitor(), max_seconds=10), []
    for now in (9.0, 10.0, 11.0, 12.0):  # noqa: B007
        verdicts.append(table.gives_up())
    assert verdicts == [False, False, False, True]


@pytest.mark.parametrize("method", [{"target_error": 2e-3}, {"name": "vmc", "target_error": 3e-3}])
def test_the_forecast_is_near_the_time_that_was_left(method, monkeypatch):
    """On a clock that counts the steps of all walkers."""
    problem = socqmc.load("pair-rashba", {f"method.{key}": at for key, at in (method | {"seed": 1}).items()})
    plain, clock, times, advance = simulate(problem), [0.0], [], workers.Workers.advance

    def counted(self, kernel, walkers, start, steps):
        clock[0] += 50 * steps * walkers.count / plain.walker_steps
        return advance(self, kernel, walkers, start, steps)

    monkeypatch.setattr(workers.Workers, "advance", counted)
    monkeypatch.setattr(timetable, "perf_counter", lambda: clock[0])
    watcher = Watcher()
    monkeypatch.setattr(watcher, "show", lambda shown: times.append((clock[0], shown.seconds_left)))
    assert same_bits(simulate(problem, monitor=watcher), plain)
    ratios = np.array(
        [left / (clock[0] - now) for now, left in times if math.isfinite(left) and now < clock[0]]
    )
    assert len(ratios) > 10 and np.mean((ratios > 0.5) & (ratios < 2)) > 0.75


@pytest.mark.parametrize(
    ("seconds", "words"), [(0.2, "1 s"), (700, "12 min"), (4e4, "11 h"), (math.nan, None)]
)
def test_the_log_says_how_long_is_left(seconds, words, monkeypatch, capsys):
    monkeypatch.setattr(progress, "_LOG_INTERVAL_SECONDS", 0.0)
    with progress.displaying(True) as display:
        display.update(Progress("sampling", 0.5, 1.25, 0.01, seconds))
    assert capsys.readouterr().err.endswith(f"0.010, about {words} left\n" if words else "0.010\n")
