"""The journal replicated by NATS JetStream. The stream is the truth, and the data directory mirrors it."""
