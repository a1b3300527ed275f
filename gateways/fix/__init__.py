"""FIX: the codec, the dictionary, and a session layer that runs with or without sockets.

Input goes from a `transport` to its `connection`, which frames and parses it, through the `inbound` sequence checks
to an `application`. Output goes from a `session` into the `turn`, and after the commit through a `send_queue`.
"""
