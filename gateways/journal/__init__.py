"""The journal: every commit, the snapshots, and recovery from both."""
