# For a work pool whose workers have dpdd installed, and DPDD_* settings in their environment:
#   DPDD_WORK_POOL=my-pool prefect deploy --all --prefect-file deploy/prefect.yaml
# A worker starts each run in a temporary folder, so give DPDD_DATA_DIR as an absolute path.
name: dpdd

# The flows come from the installed package. There is no code to fetch.
pull:
  - prefect.deployments.steps.set_working_directory:
      directory: .

definitions:
  pool: &pool
    name: "{{ $DPDD_WORK_POOL }}"

deployments:
  - name: dpdd
    entrypoint: dpdd_flows.deployments:monthly
    work_pool: *pool
    schedules:
      - cron: 0 6 5-12 * *
        timezone: UTC
  - name: Forecast
    entrypoint: dpdd_flows.deployments:forecast
    work_pool: *pool
  - name: Hindcast
    entrypoint: dpdd_flows.deployments:hindcast
    work_pool: *pool
  - name: Run a research experiment
    entrypoint: dpdd_flows.deployments:benchmark
    work_pool: *pool
  - name: Test skill on past years
    entrypoint: dpdd_flows.deployments:score
    work_pool: *pool
  - name: Score published forecasts
    entrypoint: dpdd_flows.deployments:verify
    work_pool: *pool
