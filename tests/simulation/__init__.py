"""The real sessions, sequencer, router and journal under a simulated clock, network and disk. A seed decides all."""
