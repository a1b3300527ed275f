"""What the journal can tell afterwards. Nothing here writes to it, so the server may be running."""
