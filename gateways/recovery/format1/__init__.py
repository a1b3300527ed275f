"""Format 1 stores no decisions. They are worked out from its commands and the messages that were sent."""
