import pytest
from support.markets import run
from support.peers import wrap

ORDER = wrap("35=D|49=A|56=B|54=1|18=f h|58=\x1b[2J|554=secret|").decode()


@pytest.mark.parametrize("separator", ["\x01", "|", "^A"])
def test_decode_reads_any_separator_behind_any_prefix(separator):
    line = ORDER.replace("\x01", separator)
    shown = run("decode", input=f"noise\n10:00:01 INFO <{line}{line}>\n").stdout
    assert shown.startswith("10:00:01 INFO <  NewOrderSingle  A -> B\n")
    assert shown.count("1  (buy)") == shown.count("(iso, do not route)") == 2
    assert not any(text in shown for text in ("\x1b", "secret", "!"))


@pytest.mark.parametrize(
    ("old", "new", "problem"),
    [("54=1", "54=2", "CheckSum should"), ("49=A", "49=AA", "BodyLength should"), ("54=", "x", "garbled")],
)
def test_decode_points_out_damage(tmp_path, old, new, problem):
    (tmp_path / "log").write_text(ORDER.replace(old, new), "utf-16")
    assert f"! {problem}" in run("decode", tmp_path / "log").stdout


def test_decode_says_when_there_is_nothing_to_decode():
    assert "no FIX message found" in run("decode", input="hello\n").stderr
