"""The exchange as a process: its data directory, ports, HTTP API, console and simulated venues."""
