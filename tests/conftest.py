from hypothesis import HealthCheck, settings

# Seeded, quick, and never dependent on the speed of the machine.
settings.register_profile(
    "course",
    derandomize=True,
    max_examples=40,
    deadline=None,
    database=None,
    suppress_health_check=[HealthCheck.too_slow],
)
settings.load_profile("course")
