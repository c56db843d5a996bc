"""Registers, RAM, queues and multipliers: parts that know nothing of factors."""
