"""Queues with exact steady-state solutions, one family a file."""
