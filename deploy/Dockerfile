# From the repository's root: docker build -f deploy/Dockerfile -t dpdd .
# One image serves for dpdd, Prefect's server and dask, so that their versions agree.
FROM python:3.11-slim

COPY pyproject.toml constraints.txt README.md /src/
COPY dpdd /src/dpdd
COPY flows /src/flows
RUN pip install --no-cache-dir --constraint /src/constraints.txt "/src[s3]" \
    && rm -r /src \
    && useradd --create-home dpdd \
    && install -d -o dpdd /data

USER dpdd
WORKDIR /data
ENV DPDD_DATA_DIR=/data DO_NOT_TRACK=1 PREFECT_SERVER_ANALYTICS_ENABLED=false
CMD ["dpdd", "serve"]
