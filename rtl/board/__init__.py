"""A core behind a serial link."""
