"""Internal errors planted at random points: in the middle of a command, or of answering one."""

from gateways.core.processor import Listener


class Planted(Exception):
    pass


class Fuse:
    """It raises once, at the given count of chances."""

    def __init__(self, chances):
        self.chances = chances

    def burn(self):
        self.chances -= 1
        if self.chances == 0:
            raise Planted


class FailingIndex(dict):
    """An owner's open orders. An order joins or leaves them halfway through its other indexes."""

    fuse = Fuse(0)

    def __setitem__(self, key, value):
        self.fuse.burn()
        super().__setitem__(key, value)

    def __delitem__(self, key):
        self.fuse.burn()
        super().__delitem__(key)


class FailingListener(Listener):
    """It comes after order entry, so the event's own report has been written."""

    def __init__(self):
        self.fuse = Fuse(0)

    def on_event(self, event):
        self.fuse.burn()

    def send_pending(self):
        self.fuse.burn()


def plant(process, dice):
    fuse = Fuse(dice.randint(1, 8))
    if dice.random() < 0.5:
        process.failing_listener.fuse = fuse
        return
    for owner in process.market.participants.values():
        owner.open = FailingIndex(owner.open)
        owner.open.fuse = fuse


def disarm(process):
    process.failing_listener.fuse = Fuse(0)
    for owner in process.market.participants.values():
        owner.open = dict(owner.open)
