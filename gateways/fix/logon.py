"""The checks that a Logon must pass. Each refusal says what to change."""

from typing import Final

from gateways.fix import encode, faults, tags
from gateways.fix.application import LogonRefused
from gateways.fix.dictionary import FIXT, TABLES, label
from gateways.fix.message import Message
from gateways.fix.session import Session
from gateways.fix.timestamps import SECOND

BEHIND_NS: Final = 120 * SECOND
AHEAD_NS: Final = BEHIND_NS - SECOND // 10  # less an allowance for the time in transit
APPLICATION_VERSIONS: Final = {"FIX.5.0": "7", "FIX.5.0SP1": "8", "FIX.5.0SP2": "9"}
MAX_HEARTBEAT_S: Final = 86_400


def on_time(session: Session, sending_time_ns: int) -> bool:
    return -BEHIND_NS <= sending_time_ns - session.turn.real_ns <= AHEAD_NS


def application_version(logon: Message) -> str:
    """Its code, or empty if we do not speak it."""
    code = logon.text(tags.DefaultApplVerID)
    return code if code in APPLICATION_VERSIONS.values() else APPLICATION_VERSIONS.get(code, "")


def check_version(version: str) -> None:
    if version not in TABLES:
        raise LogonRefused(f"BeginString {version} is not supported: use {', '.join(TABLES)}")


def check(session: Session, version: str, logon: Message) -> None:
    """For a Logon whose sender has been authenticated. Raises LogonRefused."""
    if logon.fault != faults.NONE:
        raise LogonRefused(f"{faults.TEXTS[logon.fault]}: {label(logon.fault_tag)} in the Logon")
    drift_ns = logon.number(tags.SendingTime) - session.turn.real_ns
    if not on_time(session, logon.number(tags.SendingTime)):
        raise LogonRefused(
            f"SendingTime (52) is {abs(drift_ns) // SECOND} s {'ahead of' if drift_ns > 0 else 'behind'} our clock, "
            "and 120 s is the limit: send UTC, not local time, and check the machine's clock"
        )
    if logon.number(tags.EncryptMethod) != 0:
        raise LogonRefused("EncryptMethod (98) must be 0; use TLS for encryption")
    if not 0 <= logon.number(tags.HeartBtInt) <= MAX_HEARTBEAT_S:
        raise LogonRefused(f"HeartBtInt (108) must be from 0 to {MAX_HEARTBEAT_S} seconds")
    if version == FIXT and not application_version(logon):
        raise LogonRefused("DefaultApplVerID (1137) must be 7, 8 or 9: FIXT.1.1 carries FIX 5.0, SP1 or SP2 here")
    if refused := logon.refused_field():
        raise LogonRefused(f"not supported: {refused}")
    resets = logon.text(tags.ResetSeqNumFlag) == "Y" or session.reset_on_logon
    next_in, next_out = (1, 1) if resets else (session.next_in, session.next_out)
    if logon.number(tags.MsgSeqNum) < next_in:
        raise LogonRefused(
            f"MsgSeqNum too low, expecting {next_in} but received {logon.number(tags.MsgSeqNum)}: "
            f"continue from {next_in}, or log on with ResetSeqNumFlag (141=Y; ResetOnLogon=Y in QuickFIX)"
        )
    if next_in > 1 and version != session.version:
        raise LogonRefused(f"this session's messages so far are {session.version}: send 141=Y to change to {version}")
    if logon.number(tags.NextExpectedMsgSeqNum) > next_out:
        raise LogonRefused(
            f"NextExpectedMsgSeqNum (789) is too high: our next is {next_out}; send 141=Y to start again"
        )


def fields(session: Session, heartbeat_s: int, reset: bool) -> str:
    """The body of our own Logon."""
    return encode.fields(
        {
            tags.EncryptMethod: 0,
            tags.HeartBtInt: heartbeat_s,
            tags.ResetSeqNumFlag: "Y" if reset else None,
            tags.DefaultApplVerID: session.application_version if session.version == FIXT else None,
        }
    )
