"""`python deployments.py URL > RELEASE/deployments.json` records what a release's `serve` registered."""

import json
import sys

import httpx

KEPT = ("name", "entrypoint", "path", "parameters", "parameter_openapi_schema", "enforce_parameter_schema")

if __name__ == "__main__":
    flows, deployments = (
        httpx.post(f"{sys.argv[1]}/api/{each}/filter").json() for each in ("flows", "deployments")
    )
    names = {flow["id"]: flow["name"] for flow in flows}
    recorded = {
        names[each["flow_id"]]: {key: each[key] for key in KEPT}
        | {"schedules": [{"schedule": one["schedule"], "active": one["active"]} for one in each["schedules"]]}
        for each in deployments
    }
    print(json.dumps(recorded, indent=1, sort_keys=True))
