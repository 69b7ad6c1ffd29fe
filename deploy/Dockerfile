# Build from the repository's root: docker build -f deploy/Dockerfile -t rome .
FROM python:3.11-slim

# LightGBM's wheel links to the system's OpenMP, which the slim image lacks.
RUN apt-get update \
    && apt-get install --yes --no-install-recommends libgomp1 \
    && rm -rf /var/lib/apt/lists/*

COPY pyproject.toml constraints.txt README.md LICENSE /src/
COPY rome /src/rome
COPY flows /src/flows
COPY sql /src/sql
RUN pip install --no-cache-dir --constraint /src/constraints.txt "/src[dask,lightgbm,postgres]" && rm -rf /src

RUN useradd --create-home --uid 1000 rome && install --directory --owner rome /data /mlflow

# These servers and workers start before rome can set its own defaults against telemetry.
ENV DO_NOT_TRACK=true \
    PREFECT_SERVER_ANALYTICS_ENABLED=false \
    PREFECT_CLOUD_ENABLE_ORCHESTRATION_TELEMETRY=false \
    PREFECT_TELEMETRY_ENABLE_RESOURCE_METRICS=false \
    PREFECT_LOGGING_EXTRA_LOGGERS=rome \
    MLFLOW_DISABLE_TELEMETRY=true \
    MLFLOW_DISABLE_AGENT_HINT=true \
    MLFLOW_MODEL_CATALOG_URI="" \
    MLFLOW_SERVER_ENABLE_JOB_EXECUTION=false

USER rome
WORKDIR /data
CMD ["rome", "--help"]
