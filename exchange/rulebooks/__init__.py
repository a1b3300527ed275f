"""Each rulebook picks from the shared mechanisms and adds its own."""
