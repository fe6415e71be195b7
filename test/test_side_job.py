import threading

from mopg_ros._side_job import SideJob, give_way, in_parallel, right_of_way


def test_a_side_job_waits_while_another_thread_has_the_right_of_way_but_not_for_ever():
    steps, arrived, job = [], threading.Event(), SideJob("test", slowdown=1e6)

    def work():
        sum(range(100_000))
        arrived.set()
        give_way()
        steps.append("job")

    with right_of_way():
        job.start(work, 0.0)
        assert arrived.wait(60)
        give_way()
        steps.append("caller")
    job.wait()
    with right_of_way():
        (impatient := SideJob("test", slowdown=1.0)).start(work, 0.0)
        impatient.wait()
    assert steps == ["caller", "job", "job"]


def test_work_for_one_thread_stays_on_the_callers():
    def where(item):
        return item, threading.current_thread() is threading.main_thread()

    assert in_parallel(where, "ab", 1) == [("a", True), ("b", True)]
    assert in_parallel(where, "ab", 2) == [("a", False), ("b", False)]
