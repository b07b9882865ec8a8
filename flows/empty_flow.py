"""A flow that does nothing, on the embedded server. The speed benchmark times it as Prefect's own cost."""

from .server import prefect_for_one_run

if __name__ == "__main__":
    with prefect_for_one_run():
        from prefect import flow

        flow(name="empty")(lambda: None)()
