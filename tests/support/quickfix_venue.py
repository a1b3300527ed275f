"""A real QuickFIX acceptor, as a program: a venue that offers ACME at 50.00 and fills every order."""

import os
import sys

import quickfix as fix
from quickfix_client import Application, build, say


class Venue(Application):
    def fromApp(self, message, session):
        say("received", message.toString())
        kind, is_old = message.getHeader().getField(35), session.getBeginString().getValue() == "FIX.4.2"
        if kind == "V":
            stamp = "|779=20260302-15:00:00" * (session.getBeginString().getValue() == "FIXT.1.1")
            answer = f"W 262={message.getField(262)}|55=ACME{stamp}|268=[269=1,270=50,271=1000]"
        else:
            name, shares = message.getField(11), message.getField(38)
            head = "20=0|150=2" if is_old else "150=F"
            answer = f"8 37=1|11={name}|17=E{name}|{head}|39=2|55=ACME|54=1|32={shares}|31=50|151=0|14={shares}|6=50"
        fix.Session.sendToTarget(build(answer), session)


if __name__ == "__main__":
    settings, application = fix.SessionSettings(sys.argv[1]), Venue()
    store = fix.MemoryStoreFactory()
    acceptor = fix.SocketAcceptor(application, store, settings)
    acceptor.start()
    sys.stdin.read()
    os._exit(0)
