"""The benchmarks. Each starts its own servers on loopback and prints Markdown."""
