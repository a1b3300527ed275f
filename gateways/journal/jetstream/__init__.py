"""The journal replicated by NATS JetStream. The stream is authoritative, and the data directory mirrors it."""
