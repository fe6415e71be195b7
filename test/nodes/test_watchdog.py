import math
import threading

from mopg_ros.nodes._watchdog import Watchdog


def test_only_the_last_deadline_counts():
    expired = threading.Event()
    watchdog = Watchdog(expired.set)
    with watchdog.lock:
        watchdog.allow(0.0)
        watchdog.allow(math.inf)
    assert not expired.wait(0.1)
    watchdog.allow(0.01)
    assert expired.wait(30)
    watchdog.close()
