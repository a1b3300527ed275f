"""All that touches the world: sockets, files, clocks and the command line."""
