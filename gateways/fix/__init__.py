"""FIX: the codec, the dictionary, and a session layer that has no sockets of its own."""
