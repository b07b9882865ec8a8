"""The deployments' names, which say what each does."""

TITLES = {
    "forecast": "Forecast",
    "monthly": "Monthly run, now",
    "score": "Test skill on past years",
    "verify": "Score published forecasts",
    "hindcast": "Hindcast",
    "benchmark": "Run a research experiment",
}
"""By the name of the flow. The UI's list cuts a title off after about 26 letters."""

SCHEDULED = "dpdd"
"""The deployment that holds the schedule, as in monthly/dpdd."""

SHORT_TITLES = {"score": "Score settings", "verify": "Verify", "benchmark": "Benchmark"}
"""Programs may also start these flows by these names."""


def full_path(path: str) -> str:
    """The API's path to a deployment, with its title in place of a short one. Others stay as they are."""
    start, _, wanted = path.partition("/deployments/name/")
    flow, _, title = wanted.partition("/")
    return f"{start}/deployments/name/{flow}/{TITLES[flow]}" if SHORT_TITLES.get(flow) == title else path
