"""A valid example of each message that clients and venues may send, and the fields that it could also have."""

from functools import cache

from simulation.facilities import ORDERS
from simulation.orders import Draft

from gateways.fix import tags
from gateways.fix.dictionary import all_tags, extended

NAMED_TAGS = {tag for tag in vars(tags).values() if isinstance(tag, int)}  # the exchange reads no others
FRAMING = {tags.BeginString, tags.BodyLength, tags.CheckSum}

SESSION = ["A 98=0|108=30|141=Y|1137=9", "0 112=t", "1 112=t", "2 7=1|16=3", "3 45={child_seq}|58=no", "5 58=bye"]
SESSION += ["4 123=Y|36={next_seq}", "j 45={child_seq}|372=D|379={child}|380=0|58=no"]
ORDER = "21=1|55={symbol}|54={side}|60={now}|38={size}|40=2|44={price}"
REPORT = "37=V|17={name}|20=0|55={symbol}|54={side}|151=0|14=0|6=0"
QUOTE = "55={symbol}|132={bid}|133={ask}|134={size}|135={size}"
CLIENTS = [
    "F 11={name}|41={original}|55={symbol}|54={side}|60={now}|38={size}",
    "F 11={name}|37={order}|55={symbol}|54={side}|60={now}|38={size}",
    "G 11={name}|41={original}|" + ORDER,
    "G 11={name}|37={order}|" + ORDER,
    "H 11={original}|55={symbol}|54={side}",
    "q 11={name}|530=1|55={symbol}|60={now}",
    "AF 584={name}|585=1|55={symbol}",
    "V 262={name}|263=1|264=0|265=1|267=4|269=0|269=1|269=2|269=4|146=1|55={symbol}",
    "V 262={name}|263=1|264=1|265=0|267=2|269=0|269=1|146=1|55={symbol}|207=NBBO",
    "x 320={name}|559=0|55={symbol}",
    "c 320={name}|321=3|55={symbol}",
    "e 324={name}|55={symbol}|263=1",
    "g 335={name}|263=1",
    "S 117={name}|" + QUOTE,
    "i 117={name}|296=1|302=s|311=ACME|304=1|295=1|299=e|" + QUOTE,
    "Z 117={name}|298=1|295=1|55={symbol}",
    "AB 11={name}|54=1|55=ACME|555=2|600={symbol}|624=1|623=1|600=ACME|608=OP|611=20291221|612=50|624=2"
    "|60={now}|38={size}|40=1",
    "s 548={name}|549=1|550=0|552=2|54=1|11={name}b|38={size}|54=2|11={name}s|38={size}|55={symbol}|60={now}|40=1",
    "8 11=D{delivery}|150=F|39=2|32={size}|31={price}|" + REPORT,
]
VENUES = [
    "W 262=Q|55={symbol}|268=2|269=0|270={bid}|271={size}|269=1|270={ask}|271={size}",
    "X 268=2|279=0|269=2|55={symbol}|270={price}|271={size}|279=1|269=0|55={symbol}|270={bid}|271={size}",
    "Y 262=Q2|281=0|58=no",
    "8 11={child}|150=F|39=1|32={size}|31={price}|" + REPORT,
    "8 11={child}|150=4|39=4|" + REPORT,
    "8 11={child}|150=H|39=1|" + REPORT,
    "D 11={name}|" + ORDER,
    "F 11={name}|41=x|55={symbol}|54={side}|60={now}|38={size}",
]
WIRES = [
    f"B 148={headline}|33=1|58=ITS"
    for headline in (
        *("IND {symbol} {bid}-{ask}", "CXL {symbol}", "RES {symbol} BUY {size} A {price}", "CFM {symbol}"),
        *("RPT {symbol} {price} BOUGHT {size} SOLD {size}", "TT {symbol} {price}", "TT X/{symbol} {price} FIRST 5"),
        *("LOCK X/{symbol} BID SHIP", "SAT {symbol} 1", "COR {symbol} 1", "ANS X/{symbol} VALID"),
    )
]


def parse(text):
    """`D 11=a|55=ACME` as its type and its pairs."""
    kind, _, body = text.partition(" ")
    return kind, [(int(tag), value) for tag, _, value in (item.partition("=") for item in body.split("|"))]


def order_types(flow, facilities):
    return [*flow.table.values(), *(ORDERS.values() if facilities else ())]


def order(flow, generate, name):
    """The sender, the type and the pairs of an order that one of the simulation's generators has made."""
    draft = Draft(flow, flow.dice)
    generate(draft)
    fields = {tag: value for tag, value in draft.fields.items() if value is not None}
    if draft.kind == "S":
        head = f"117={name}"
    elif draft.kind == "s":
        size, capacity = fields.pop(38), f"|528={fields.pop(528, 'A')}|1=account"
        sides = "|".join(f"54={side}|11={name}.{side}|38={size}{capacity}" for side in "12")
        head = f"548={name}|549=1|550=0|552=2|{sides}|60={flow.clock.stamp}"
        del fields[54]
    else:
        head = f"11={name}|21=1|60={flow.clock.stamp}"
    return draft.sender, *parse(f"{draft.kind} {head}|" + "|".join(f"{tag}={value}" for tag, value in fields.items()))


@cache
def optional_tags(version, kind):
    dictionary = extended(version)
    body = dictionary.messages[kind].body if kind in dictionary.messages else {}
    return sorted((all_tags(body) | set(dictionary.header)) & NAMED_TAGS - FRAMING)


def is_header(version, tag):
    return tag in extended(version).header
