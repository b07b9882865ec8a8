# Put POSTGRES_PASSWORD (letters and digits) and PREFECT_AUTH=user:password in deploy/.env, with any DPDD_*
# or AWS_* settings. Then: docker compose -f deploy/compose.yaml up --build --detach
name: dpdd

x-dpdd: &dpdd
  build: { context: .., dockerfile: deploy/Dockerfile }
  restart: unless-stopped
  init: true

services:
  postgres:
    image: postgres:15
    restart: unless-stopped
    environment:
      POSTGRES_USER: prefect
      POSTGRES_PASSWORD: ${POSTGRES_PASSWORD:?set it in deploy/.env}
    volumes: [postgres:/var/lib/postgresql/data]
    healthcheck:
      test: [CMD, pg_isready, --host=127.0.0.1, --username=prefect]
      interval: 5s
      retries: 30

  prefect:
    <<: *dpdd
    command: [prefect, server, start, --host, 0.0.0.0]
    environment:
      PREFECT_SERVER_DATABASE_CONNECTION_URL: postgresql+asyncpg://prefect:${POSTGRES_PASSWORD}@postgres/prefect
      PREFECT_SERVER_API_AUTH_STRING: ${PREFECT_AUTH:?set it to user:password in deploy/.env}
      PREFECT_SERVER_UI_API_URL: /api
      PREFECT_SERVER_UI_STATIC_DIRECTORY: /home/dpdd/ui
    ports: ["127.0.0.1:4200:4200"]
    depends_on:
      postgres: { condition: service_healthy }
    healthcheck:
      test: [CMD, python, -c, "import urllib.request as u; u.urlopen('http://127.0.0.1:4200/api/health')"]
      interval: 10s
      start_period: 2m

  # dask has no authentication, so its ports stay inside this network.
  dask-scheduler:
    <<: *dpdd
    command: [dask, scheduler, --no-dashboard]

  dask-worker:
    <<: *dpdd
    # By default dask gives a worker of one thread RAM ÷ cores, which on a large machine may not hold a tile.
    command:
      - dask
      - worker
      - tcp://dask-scheduler:8786
      - --nthreads=1
      - --memory-limit=${WORKER_MEMORY:-2GB}
      - --no-dashboard
    deploy: { replicas: 2 }
    depends_on: [dask-scheduler]

  serve:
    <<: *dpdd
    command: [dpdd, serve, --host, 0.0.0.0]
    ports: ["127.0.0.1:4201:4201"] # the outlook pages, under the same password as the UI
    env_file: [.env]
    environment:
      DPDD_PAGES_URL: ${DPDD_PAGES_URL:-http://127.0.0.1:4201/outlooks}
      PREFECT_UI_URL: ${PREFECT_UI_URL:-http://127.0.0.1:4200} # for the links in alerts
      PREFECT_API_URL: http://prefect:4200/api
      PREFECT_API_AUTH_STRING: ${PREFECT_AUTH}
      DPDD_SCHEDULER: tcp://dask-scheduler:8786
    volumes: [data:/data]
    depends_on:
      prefect: { condition: service_healthy }
      dask-worker: { condition: service_started }

volumes:
  postgres:
  data:
