from mopg_ros.nodes.base.backlog import Backlog


def filled():
    backlog = Backlog()
    backlog.extend([("left", 1), ("right", 2), ("left", 3), ("left", 4)])
    return backlog


def test_nothing_is_skipped_while_there_is_time():
    backlog = filled()
    assert backlog.shed(max_delay=3600.0) == 0
    assert [backlog.pop() for _ in range(len(backlog))] == [1, 2, 3, 4]


def test_overdue_images_are_skipped_except_each_cameras_newest():
    backlog = filled()
    assert backlog.shed(max_delay=0.0) == 2
    assert [backlog.pop() for _ in range(len(backlog))] == [2, 4]


def test_a_busy_node_keeps_the_newest_image_that_has_depth():
    backlog = Backlog(lambda item: "depth" in item)
    backlog.extend([("a", "1 depth"), ("a", "2 depth"), ("b", "3"), ("a", "4")])
    assert backlog.shed(-1.0) == 2 and [backlog.pop(), backlog.pop()] == ["2 depth", "3"]


def test_a_busy_node_keeps_the_newest_sweep_too():
    backlog = Backlog(is_sweep=lambda item: "sweep" in item)
    backlog.extend([("a", "1 sweep"), ("a", "2 sweep"), ("a", "3"), ("a", "4")])
    assert backlog.shed(-1.0) == 2 and [backlog.pop(), backlog.pop()] == ["2 sweep", "4"]
