"""The settings that the stream and the buckets must have, so that NATS neither drops nor refuses what we store."""

from collections.abc import Iterator
from typing import NamedTuple

from nats.js.api import StreamConfig

from gateways.support.errors import UserError

LEASE_MESSAGE_BYTES = 256


class Fault(NamedTuple):
    found: str
    harm: str
    cure: str = ""  # empty if NATS cannot change it in an existing stream


def check_journal(config: StreamConfig, replicas: int, subject: str, message_bytes: int) -> None:
    _refuse(config, [*_of_any(config, replicas, [subject], message_bytes), *_of_history(config), *_of_journal(config)])


def check_lease(config: StreamConfig, replicas: int, bucket: str) -> None:
    _refuse(config, [*_of_any(config, replicas, [f"$KV.{bucket}.>"], LEASE_MESSAGE_BYTES), *_of_lease(config)])


def check_snapshots(config: StreamConfig, replicas: int, bucket: str, message_bytes: int) -> None:
    faults = [*_of_any(config, replicas, [f"$O.{bucket}.C.>", f"$O.{bucket}.M.>"], message_bytes), *_of_history(config)]
    if not config.allow_rollup_hdrs:
        faults.append(Fault("allow_rollup_hdrs is false", "no snapshot can be stored", "set it to true"))
    _refuse(config, faults)


def _of_any(config: StreamConfig, replicas: int, subjects: list[str], message_bytes: int) -> Iterator[Fault]:
    if config.storage != "file":
        yield Fault("storage is memory, not file", "a restart of NATS loses everything")
    if config.retention != "limits":
        cure = "set it to limits" if config.retention == "interest" else ""
        yield Fault(f"retention is {config.retention}, not limits", "messages that no consumer awaits can go", cure)
    if config.persist_mode == "async":
        yield Fault("persist_mode is async", "messages are acknowledged before they are on disk")
    if config.discard != "new":
        yield Fault("discard is old", "a full stream drops its oldest messages", "set it to new")
    if (config.num_replicas or 1) < replicas:
        cure = f"set it to {replicas}, or lower replicas under [journal.nats]"
        yield Fault(f"num_replicas is {config.num_replicas}", "fewer servers hold it than configured", cure)
    if config.max_age:
        yield Fault(f"max_age is {config.max_age:g} s", "messages expire", "set it to 0")
    if (config.max_msgs or 0) > 0:
        yield Fault(f"max_msgs is {config.max_msgs}", "messages beyond it are dropped or refused", "set it to -1")
    if 0 < (config.max_msg_size or 0) < message_bytes:
        yield Fault(f"max_msg_size is {config.max_msg_size}", "large messages are refused", "set it to -1")
    if config.no_ack:
        yield Fault("no_ack is true", "nothing is acknowledged", "set it to false")
    if config.sealed:
        yield Fault("sealed is true", "nothing can be written")
    if config.allow_msg_counter:
        yield Fault("allow_msg_counter is true", "it takes only counters")
    if config.mirror:
        yield Fault("mirror is set", "nothing can be written")
    elif sorted(config.subjects or ()) != subjects:
        found = f"subjects is {' '.join(config.subjects or ()) or 'empty'}"
        yield Fault(found, "it does not hold just our messages", f"set it to {' '.join(subjects)}")
    if config.sources:
        yield Fault("sources is set", "other streams' messages come between ours", "remove it")
    if config.subject_transform:
        yield Fault("subject_transform is set", "our messages cannot be found again", "remove it")


def _of_history(config: StreamConfig) -> Iterator[Fault]:
    """The journal and the snapshots need every message until we remove it."""
    if config.max_msgs_per_subject > 0:
        found = f"max_msgs_per_subject is {config.max_msgs_per_subject}"
        yield Fault(found, "messages beyond it are dropped or refused", "set it to -1")
    if config.deny_purge:
        yield Fault("deny_purge is true", "old days cannot be removed")


def _of_journal(config: StreamConfig) -> Iterator[Fault]:
    if config.allow_rollup_hdrs:
        yield Fault("allow_rollup_hdrs is true", "one message can erase all before it", "set it to false")
    if not config.allow_direct:
        yield Fault("allow_direct is false", "a standby cannot read it", "set it to true")
    if (config.first_seq or 0) > 1:
        yield Fault(f"first_seq is {config.first_seq}", "the journal cannot start at message 1")


def _of_lease(config: StreamConfig) -> Iterator[Fault]:
    if config.max_msgs_per_subject < 1:
        yield Fault("max_msgs_per_subject is unlimited", "it is not a key-value bucket", "set it to 1")
    if config.discard_new_per_subject:
        yield Fault("discard_new_per_subject is true", "the lease cannot be renewed", "set it to false")
    if config.allow_direct:
        yield Fault("allow_direct is true", "a stale replica can make the primary seem dead", "set it to false")


def _refuse(config: StreamConfig, faults: list[Fault]) -> None:
    if not faults:
        return
    listed = "; ".join(f"{found}, so {harm}{cure and f' ({cure})'}" for found, harm, cure in faults)
    cure = f"Change it with `nats stream edit {config.name}`"
    if not all(fault.cure for fault in faults):
        cure = (
            "NATS cannot change that in place: choose another name under [journal.nats], or delete the stream if it "
            "holds nothing that you need, and Roundlot creates it. See `roundlot manual cluster`"
        )
    raise UserError(f"the NATS stream {config.name} is refused: {listed}. {cure}")
