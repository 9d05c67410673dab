"""Engines that play out a queue, and estimates with intervals from what they record."""
