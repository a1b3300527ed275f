"""An independent check of a journal. It shares the engine's vocabulary and none of its logic."""
