"""FIX ⇄ the commands and events of ITS, OptiMark and the offerings."""
