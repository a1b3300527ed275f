"""Between clients' FIX messages and the market's commands and events."""
