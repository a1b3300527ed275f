"""Our dictionary in QuickFIX's XML."""

from xml.etree import ElementTree
from xml.etree.ElementTree import Element, SubElement

from gateways.fix import tags
from gateways.fix.dictionary import FIX42, FIX44, FIXT, SESSION_TYPES, all_tags, extended, field_specs, meanings
from gateways.fix.notation import Block

# What `--fix-version` takes: our version, and QuickFIX's type, major, minor and service pack.
FLAVOURS = {
    "4.2": (FIX42, "FIX", "4", "2", "0"),
    "4.4": (FIX44, "FIX", "4", "4", "0"),
    "5.0SP2": (FIXT, "FIX", "5", "0", "2"),
    "FIXT.1.1": (FIXT, "FIXT", "1", "1", "0"),
}
TYPES = {
    "text": "STRING",
    "seq": "SEQNUM",
    "count": "NUMINGROUP",
    "offset": "PRICEOFFSET",
    "percent": "PERCENTAGE",
    "flag": "BOOLEAN",
    "list": "MULTIPLEVALUESTRING",
    "stamp": "UTCTIMESTAMP",
    "time": "UTCTIMEONLY",
    "date": "UTCDATEONLY",
    "day": "LOCALMKTDATE",
    "month": "MONTHYEAR",
}


def to_xml(flavour: str) -> str:
    version, kind, major, minor, pack = FLAVOURS[flavour]
    dictionary, used = extended(version), set[int]()
    root = Element("fix", type=kind, major=major, minor=minor, servicepack=pack)

    def section(parent: Element, block: Block) -> None:
        _write_block(parent, block)
        used.update(all_tags(block))

    # FIXT keeps the header and the session messages in a dictionary of their own.
    section(SubElement(root, "header"), {} if flavour == "5.0SP2" else dictionary.header)
    messages = SubElement(root, "messages")
    for msg_type, spec in dictionary.messages.items():
        admin = msg_type in SESSION_TYPES
        if version != FIXT or admin == (kind == "FIXT"):
            category = "admin" if admin else "app"
            section(SubElement(messages, "message", name=spec.name, msgtype=msg_type, msgcat=category), spec.body)
    section(SubElement(root, "trailer"), {} if flavour == "5.0SP2" else dictionary.trailer)
    SubElement(root, "components")
    fields = SubElement(root, "fields")
    for tag in sorted(used | {tags.MsgType}):
        name, form = field_specs()[tag]
        field = SubElement(fields, "field", number=str(tag), name=name, type=TYPES.get(form, form.upper()))
        for code in sorted(dictionary.codes.get(tag, ())):
            SubElement(field, "value", enum=code, description=meanings().get(tag, {}).get(code, code).upper())
    ElementTree.indent(root)
    return ElementTree.tostring(root, "unicode") + "\n"


def _write_block(parent: Element, block: Block) -> None:
    for tag, member in block.items():
        kind, required = "field" if member.group is None else "group", "Y" if member.required else "N"
        element = SubElement(parent, kind, name=field_specs()[tag].name, required=required)
        _write_block(element, member.group or {})
