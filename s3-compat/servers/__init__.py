"""Real servers on loopback for tests to talk to. Each `start` is a context manager that cleans up after itself."""
