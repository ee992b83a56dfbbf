# From the repository's root: docker build -f deploy/Dockerfile -t tailrun .
FROM python:3.11-slim

WORKDIR /src
COPY requirements.txt pyproject.toml README.md LICENSE ./
COPY flows flows
COPY tasks tasks
COPY riskmodels riskmodels
RUN python -m venv /opt/tailrun \
    && /opt/tailrun/bin/pip install --no-cache-dir --constraint requirements.txt ".[dask,postgres]"
RUN useradd --uid 10001 --create-home tailrun

ENV PATH=/opt/tailrun/bin:$PATH
# The installation is read-only to the user, so compiled kernels and the UI's files go to the home folder.
ENV NUMBA_CACHE_DIR=/home/tailrun/numba
ENV PREFECT_UI_STATIC_DIRECTORY=/home/tailrun/ui
ENV OPENBLAS_NUM_THREADS=1
ENV DO_NOT_TRACK=1
ENV PREFECT_SERVER_ANALYTICS_ENABLED=false
ENV PREFECT_SERVER_UI_SHOW_PROMOTIONAL_CONTENT=false
ENV PREFECT_CLOUD_ENABLE_ORCHESTRATION_TELEMETRY=false
ENV PREFECT_TELEMETRY_ENABLE_RESOURCE_METRICS=false

USER 10001
WORKDIR /project
CMD ["tailrun", "--help"]
