"""A real QuickFIX initiator, as a program: orders on standard input, its log on standard output.

It has a process of its own because QuickFIX's threads and sessions are global.
"""

import os
import sys

import quickfix as fix


def say(*words):
    os.write(1, " ".join(words).replace("\x01", "|").encode() + b"\n")


class Application(fix.Application):
    def onCreate(self, session):
        self.session = session

    def onLogon(self, session):
        say("logon")

    def onLogout(self, session):
        say("logout")

    def toAdmin(self, message, session):
        say("sent", message.toString())

    def toApp(self, message, session):
        say("sent", message.toString())

    def fromAdmin(self, message, session):
        say("received", message.toString())

    def fromApp(self, message, session):
        say("received", message.toString())


def group_of(tag, entry):
    fields = [field.split("=") for field in entry.split(",")]
    order = fix.IntArray(len(fields) + 1)
    for place, (number, _) in enumerate([*fields, (0, "")]):
        order[place] = int(number)
    group = fix.Group(int(tag), int(fields[0][0]), order)
    for number, content in fields:
        group.setField(int(number), content)
    return group


def build(line):
    """`D 11=x|55=ACME`. A group is `267=[269=0;269=1]`, with `,` between the fields of an entry.

    A quote set ends with its quotes: `295=` and then each, with `/` between them.
    """
    kind, _, text = line.strip().partition(" ")
    message = fix.Message()
    message.getHeader().setField(35, kind)
    for tag, _, value in (item.partition("=") for item in text.split("|")):
        if not value.startswith("["):
            message.setField(int(tag), value)
            continue
        for entry in value.strip("[]").split(";"):
            entry, _, quotes = entry.partition(",295=")
            group = group_of(tag, entry)
            for quote in filter(None, quotes.split("/")):
                group.addGroup(group_of(295, quote))
            message.addGroup(group)
    return message


if __name__ == "__main__":
    settings, application = fix.SessionSettings(sys.argv[1]), Application()
    store = fix.FileStoreFactory(settings)
    initiator = fix.SocketInitiator(application, store, settings)
    initiator.start()
    for line in sys.stdin:
        fix.Session.sendToTarget(build(line), application.session)
    os._exit(0)
