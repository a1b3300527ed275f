"""Small things that every layer may use: errors, text files, tables, logs and the calendar."""
