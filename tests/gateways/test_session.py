"""The session layer, in memory, under a clock that the test moves."""

import itertools

import pytest
from support.markets import SESSIONS
from support.memory import World
from support.peers import check, stamp, terms, wrap

ORDER = f"11=x|{terms('buy', 100, '49.00')}"
MORE = '[[sessions]]\ncomp_id = "STRICT"\nstrict = true\n[[sessions]]\ncomp_id = "FRESH"\nreset_on_logon = true\n'


@pytest.fixture
def world(tmp_path):
    world = World(tmp_path, SESSIONS + MORE)
    yield world
    assert not world.failures


@pytest.fixture(params=["FIX.4.2", "FIX.4.4", "FIXT.1.1"])
def client(world, request):
    return world.client("A", request.param)


def raw(client, kind, text, header=""):
    client.seq += 1
    head = f"35={kind}|49={client.name}|56=ROUNDLOT|34={client.seq - 1}|52={stamp()}|{header}"
    return wrap(f"{head}{text}|" if text else head, client.version)


def test_heartbeats_test_requests_and_giving_up(world):
    client = world.client(heartbeat_s=10)
    for seconds, expected in [(9.9, []), (0.1, ["35=0"]), (1.9, []), (0.1, ["35=1"]), (10, ["35=0"]), (2, ["35=5"])]:
        world.elapse(seconds)
        check(client.waiting(), *expected)
    assert client.closed


def test_a_heartbeat_interval_of_zero_means_none(world):
    client = world.client(heartbeat_s=0)
    world.elapse(100_000)
    client.expect()


def test_a_connection_that_never_logs_on_is_closed(world):
    idle = world.connect()
    world.elapse(9.9)
    assert not idle.closed
    world.elapse(0.1)
    assert idle.closed


def test_early_messages_wait_for_the_gap_to_be_filled(client):
    client.send("D", ORDER, seq=4)
    client.send("1", "112=late", seq=5)
    check(client.waiting(), "35=2|7=2|16=0")
    client.send("4", "43=Y|123=Y|36=4", seq=2)
    check(client.waiting(), "35=8|11=x", "35=0|112=late")


def test_a_resend_request_that_is_itself_early_is_served_and_our_gap_asked_for_once(client):
    client.send("D", ORDER)
    client.waiting()
    client.send("2", "7=2|16=2", seq=9)
    client.send("2", "7=2|16=2", seq=10)
    check(client.waiting(), "35=8|43=Y|34=2", "35=2|7=3", "35=8|43=Y|34=2")


def test_a_stalled_resend_is_asked_for_again(world):
    client = world.client()
    client.send("0", seq=5)
    for seconds in (1, 29, 1):
        world.elapse(seconds)
    check(client.waiting(), "35=2|7=2", "35=2|7=2")


def test_no_gap_fill_reaches_past_the_range_asked_for(client):
    for _ in range(500):
        client.drain()
    client.send("2", "7=10|16=20")
    client.expect("35=4|34=10|36=21|123=Y|43=Y")


def test_a_resend_keeps_a_repeating_group_byte_for_byte_and_skips_market_data(world):
    client = world.client()
    client.send("x", "320=r|559=4")
    client.send("V", "262=m|263=0|264=0|267=1|269=0|146=1|55=ACME")
    listing, _ = client.expect("35=y|146=1", "35=W")
    client.send("2", "7=2|16=0")
    again, _ = client.expect("35=y|43=Y", "35=4|34=3|36=5")
    assert again.raw.partition(b"\x01320=")[2][:-4] == listing.raw.partition(b"\x01320=")[2][:-4]


def test_duplicates_are_ignored_unless_they_are_malformed(client):
    client.send("D", ORDER)
    client.send("D", f"43=Y|122={stamp(-1)}|{ORDER}", seq=2)
    client.send("D", f"43=Y|{ORDER}", seq=2)
    client.expect("150=0", "35=3|371=122|373=1")
    client.send("D", f"43=Y|122={stamp(20)}|{ORDER}", seq=2)
    check(client.waiting(), "35=3|373=10", "35=5")


def test_a_possible_resend_of_a_known_order_gets_its_status(world):
    client = world.client()
    for _ in range(2):
        client.send("D", f"97=Y|{ORDER}")
    client.expect("150=0", "150=I|39=0|11=x")


def test_a_number_too_low_ends_the_session_and_the_answer_to_our_logout_is_counted(world):
    client = world.client()
    client.send("0", seq=1)
    check(client.waiting(), "35=5|58=MsgSeqNum too low, expecting 2 but received 1")
    assert not client.closed
    assert client.logout() == []
    again = world.connect()
    again.seq = client.seq
    assert again.logon("").shows("35=A|34=3")
    again.expect()


def test_sequence_reset_moves_forward_only(client):
    client.send("4", "36=50", seq=7)
    client.send("4", "36=3", seq=7)
    client.seq = 50
    client.expect("35=3|373=5|371=36")


def test_a_reset_at_logon_or_in_session_starts_both_ways_at_two(world):
    first = world.client()
    first.send("4", "36=50")
    first.seq = 50
    first.logout()
    client = world.connect()
    for _ in range(2):
        client.seq = 1
        assert client.logon().shows("35=A|34=1|141=Y")
        client.send("1", "112=t")
        check(client.waiting(), "35=0|34=2")


def test_our_own_reset_is_announced_and_a_confirming_logon_is_not_answered(world):
    client = world.connect("FRESH")
    assert client.logon("").shows("35=A|34=1|141=Y")
    client.send("A", "98=0|108=30|141=Y", seq=1)
    client.expect()


def test_reports_that_waited_follow_the_logon_and_only_on_request(world):
    buyer, seller = world.client("A"), world.client("B")
    buyer.send("D", ORDER)
    buyer.connection.on_transport_closed()
    seller.order("s", "sell", 100, "49.00")
    back = world.connect()
    back.seq = buyer.seq
    assert back.logon("").shows("35=A|34=4")
    back.expect()
    back.logout()
    again = world.connect()
    again.seq = back.seq
    assert again.logon("789=3").shows(f"35=A|789={back.seq + 1}")
    again.expect("150=F|43=Y|34=3", "35=4|34=4")


@pytest.mark.parametrize(
    ("text", "reject"),
    [
        (ORDER.replace("|54=1", ""), "373=1|371=54"),
        (ORDER.replace("54=1", "54=z"), "373=5|371=54"),
        (ORDER.replace("38=100", "38=1e2"), "373=6|371=38"),
        (ORDER.replace("38=100", "38=+100"), "373=6|371=38"),
        (ORDER.replace("38=100", "38=\xb2"), "373=6|371=38"),
        (f"{ORDER}|126=20260230-00:00:00", "373=6|371=126"),
        (f"{ORDER}|1=", "373=4|371=1"),
        (f"{ORDER}|0=x", "373=0|371=0"),
        (f"{ORDER}|54=2", "371=54"),
        (f"{ORDER}|43=N", "371=43"),
        (f"{ORDER}|78=2|79=a", "371=78"),
        (f"{ORDER}|78=1|80=5|79=a", "371=80"),
    ],
    ids=itertools.count(),
)
def test_a_malformed_message_is_rejected_and_counted(client, text, reject):
    client.write(raw(client, "D", text, "115=FUND|50=desk|"))
    client.expect(f"35=3|45=2|372=D|128=FUND|57=desk|{reject}")


def test_fix_42_gets_no_reject_reason_that_it_lacks(world):
    old, new = world.client("A", "FIX.4.2"), world.client("B")
    for client, reason in ((old, ""), (new, "13")):
        client.write(raw(client, "D", f"{ORDER}|54=2"))
        client.expect(f"35=3|373={reason}")


@pytest.mark.parametrize(("extra", "reason"), [("5001=x", "0"), ("112=x", "2")])
def test_only_a_strict_session_minds_foreign_tags(world, extra, reason):
    for name, answer in (("A", "150=0"), ("STRICT", f"35=3|373={reason}")):
        client = world.client(name)
        client.send("D", f"{ORDER}|{extra}")
        client.expect(answer)


def test_unknown_and_unsupported_message_types(client):
    client.send("*")
    client.send("C", "164=mail")
    client.expect("35=3|373=11", "35=j|380=3|372=C|45=3")


def test_reports_go_back_along_the_orders_route(client):
    client.write(raw(client, "D", ORDER, "115=FUND|116=PM|"))
    client.expect("150=0|128=FUND|129=PM")


def test_a_data_field_may_hold_anything(client):
    data = "a|10=000|8=FIX.4.4|b"
    client.write(raw(client, "D", f"{ORDER}|354={len(data)}|355={data}|1=ACCT"))
    client.expect("150=0|1=ACCT")


@pytest.mark.parametrize("fraction", ["", ".123", ".123456", ".123456789"])
def test_timestamps_of_any_precision_are_taken_and_milliseconds_sent(client, fraction):
    client.order("x", "buy", 100, "49.00", f"60={stamp()}{fraction}")
    (report,) = client.expect("150=0")
    assert len(report[52].partition(".")[2]) == 3


@pytest.mark.parametrize("encoding", ["latin-1", "utf-8"])
def test_text_in_any_encoding_comes_back_unchanged_however_it_is_split(client, encoding):
    name = "£1".encode(encoding).decode("latin-1")
    for byte in client.build("D", ORDER.replace("11=x", f"11={name}")):
        client.write(bytes([byte]))
    client.expect(f"150=0|11={name}")


@pytest.mark.parametrize(
    ("old", "new", "reason"), [("49=A", "49=B", "9"), ("56=ROUNDLOT", "56=X", "9"), ("52=2", "52=1", "10")]
)
def test_a_wrong_header_is_rejected_and_ends_the_session(client, old, new, reason):
    client.write(wrap(f"35=D|49=A|56=ROUNDLOT|34=2|52={stamp()}|{ORDER}|".replace(old, new), client.version))
    check(client.waiting(), f"35=3|373={reason}", "35=5")


@pytest.mark.parametrize(
    ("old", "new", "advice"),
    [
        ("49=A", "49=a", "did you mean A?"),
        ("49=A|56=ROUNDLOT", "49=ROUNDLOT|56=A", "look swapped"),
        ("52=2", "52=1", "send UTC"),
        ("98=0", "98=1", "EncryptMethod (98) must be 0"),
        ("|108=30", "", "Required tag missing: HeartBtInt (108)"),
        ("34=1", "34=0", "MsgSeqNum too low"),
        ("35=A", "35=0", "must be a Logon"),
        ("1137=9", "1137=6", "DefaultApplVerID (1137) must be 7, 8 or 9"),
        ("49=A", "49=B", "already logged on"),
    ],
)
def test_a_refused_logon_says_what_to_change(world, old, new, advice):
    other, client = world.client("B"), world.connect()
    client.write(wrap(f"35=A|49=A|56=ROUNDLOT|34=1|52={stamp()}|98=0|108=30|1137=9|".replace(old, new), "FIXT.1.1"))
    (logout,) = check(client.until_closed(), "35=5")
    logged = world.exchange.gateway.refusals[-1][3]
    assert advice in logged
    assert logged.startswith(logout[58])
    other.expect()


def test_changing_version_needs_a_reset(world):
    world.client("A", "FIX.4.2").logout()
    client = world.connect()
    client.seq = 3
    assert "send 141=Y to change to FIX.4.4" in client.logon("")[58]
    assert world.client("A").drain() == []
