import threading

import pytest

from lowcut.app.errors import InvalidValue
from lowcut.app.notices import Notices
from lowcut.app.system.control_loop import BackgroundJob, Controlled, ControlLoop, command
from lowcut.app.system.workers import ShuttingDown, in_background
from support.waiting import wait_until


class Counter(Controlled):
    count = 0

    @command
    def add(self):
        before = self.count
        threading.Event().wait(0)  # Give another thread the chance to interrupt.
        self.count = before + 1
        return threading.current_thread()


@pytest.fixture
def loop():
    (loop := ControlLoop(Notices())).start()
    yield loop
    loop.stop()


@pytest.mark.slow
def test_commands_from_many_threads_all_run_on_one_thread(loop):
    counter = loop.call(lambda: Counter(loop))
    futures = [in_background(lambda: {counter.add() for _ in range(200)}) for _ in range(4)]
    threads = set().union(*(future.result(30) for future in futures))
    assert counter.count == 800 and len(threads) == 1 and threading.current_thread() not in threads


def test_the_thread_check_catches_a_write_from_another_thread(loop):
    counter = loop.call(lambda: Counter(loop))
    with pytest.raises(AssertionError, match=r"Counter\.count was set on MainThread"):
        counter.count = 1


def test_a_commands_error_reaches_the_caller(loop):
    def refuse():
        raise InvalidValue("No.")

    with pytest.raises(InvalidValue):
        loop.call(refuse)
    assert loop.call(lambda: 2) == 2 and not loop.notices.active()


def test_a_call_after_stop_does_not_hang(loop):
    loop.stop()
    assert isinstance(in_background(lambda: loop.call(int)).exception(30), ShuttingDown) and loop.call(int) == 0


def test_timers_use_the_given_clock():
    times_s, calls = [0.0], []
    loop = ControlLoop(Notices(), lambda: times_s[-1])
    loop.every(10, lambda: calls.append(times_s[-1]))
    for time_s in (9, 10, 15, 3600):
        times_s.append(time_s)
        loop.run_pending()
    assert calls == [10, 3600]


def test_a_newer_job_discards_the_result_of_an_older_one(loop):
    job, may_finish, results = loop.call(lambda: BackgroundJob(loop, "testing")), threading.Event(), []
    loop.call(lambda: job.start(lambda: may_finish.wait(30) and "old", results.append))
    slow = job._awaited
    loop.call(lambda: job.start(lambda: "new", lambda result: results.append((result, loop.is_current))))
    wait_until(lambda: results)
    may_finish.set()
    assert slow.result(30) == "old" and loop.call(lambda: results) == [("new", True)]
