"""An order's life: entry, validation, activation, cancel and replace; quotes and crosses."""
