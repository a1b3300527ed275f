"""The market's vocabulary: terms, prices, instruments, members, rules, reasons and timers."""
