import re

from hypothesis import given, settings
from hypothesis import strategies as st

from mopg_ros.io.names import ros_names

# The rule for one token of a topic's name, without the underscore that would hide the topic.
TOKEN = re.compile(r"[A-Za-z](_?[A-Za-z0-9])*")


def test_valid_names_stay_and_others_stay_readable():
    assert list(ros_names(["salt_box", "Crème brûlée (2)", "003_cracker", "../a/b"]).values()) == [
        "salt_box",
        "Creme_brulee_2",
        "model_003_cracker",
        "a_b",
    ]


def test_a_valid_name_keeps_its_topic_beside_a_lookalike():
    tokens = ros_names(["salt box", "salt_box"])
    assert tokens["salt_box"] == "salt_box" != tokens["salt box"]


@settings(derandomize=True)
@given(st.lists(st.text("ab_ 1é塩") | st.text(max_size=200), unique=True, max_size=6))
def test_any_names_give_distinct_valid_tokens_in_any_order(names):
    tokens = ros_names(names)
    assert all(TOKEN.fullmatch(token) and len(token) < 80 for token in tokens.values())
    assert len(set(tokens.values())) == len(names)
    assert tokens == ros_names(reversed(names))
