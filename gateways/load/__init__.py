"""`roundlot load`: an open-loop load generator for any FIX acceptor."""
