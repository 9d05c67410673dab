"""Laws of nonnegative random times, with moments, transforms and samplers."""
