"""Where a run is in Prefect's UI."""

from uuid import UUID

from prefect.utilities.urls import url_for

from dpdd.scrubbing import public_address


def run_link(run: UUID | str) -> str | None:
    """Under PREFECT_UI_URL, which by default follows the API's address."""
    link = url_for("flow-run", obj_id=run)
    return link and public_address(link)
