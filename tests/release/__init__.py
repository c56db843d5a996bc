"""What release 0.1.0 (commit f738d16) offers must keep working.

fixtures/ was recorded from that release. Add to it, but never change or remove what it holds.
These tests reach the package only by its public names, and hold no latency, area or low bit.
"""
