import re

from hypothesis import given, settings
from hypothesis import strategies as st

from mopg_ros.io.messages.names import object_frame, ros_names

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


def test_a_name_that_spells_anothers_marked_token_does_not_share_it():
    names = ["salt box", "salt_box"]
    marked = ros_names(names)["salt box"]
    for third in (marked, marked.replace("_", " ")):
        assert len(set(ros_names([*names, third]).values())) == 3


def test_objects_of_different_models_never_share_a_frame():
    tokens = ros_names(["a", "a_1", "a 1", "a_1_1"]).values()
    assert len({object_frame(token, number) for token in tokens for number in (1, 11)}) == 8
