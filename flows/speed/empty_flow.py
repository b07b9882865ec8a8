"""A flow that does nothing, on the embedded server. The speed benchmark times it as Prefect's own cost."""

from importlib import import_module

from dpdd_flows.service.server import prefect_for_one_run
from dpdd_flows.settings import OperatorSettings

if __name__ == "__main__":
    with prefect_for_one_run(OperatorSettings(), while_starting=lambda: import_module("prefect.flows")):
        from prefect import flow

        flow(name="empty")(lambda: None)()
