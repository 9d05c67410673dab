"""The qtlib command, and feedback on exercises."""
