# Prefect, PostgreSQL, MLflow and a worker on one machine. docs/operations.md has the steps.
# Neither UI has a login, so their ports are open to this machine alone.
name: rome

x-rome: &rome
  build:
    context: ..
    dockerfile: deploy/Dockerfile
  restart: unless-stopped

services:
  postgres:
    image: postgres:17
    restart: unless-stopped
    environment:
      POSTGRES_USER: prefect
      POSTGRES_PASSWORD: ${POSTGRES_PASSWORD:?Set POSTGRES_PASSWORD in deploy/.env}
    volumes:
      - postgres:/var/lib/postgresql/data
    healthcheck:
      test: pg_isready --username prefect
      interval: 5s
      retries: 20

  prefect:
    <<: *rome
    command: prefect server start --host 0.0.0.0
    environment:
      PREFECT_SERVER_DATABASE_CONNECTION_URL: postgresql+asyncpg://prefect:${POSTGRES_PASSWORD}@postgres/prefect
      PREFECT_UI_API_URL: /api  # so that a tunnel may use any port
      PREFECT_UI_STATIC_DIRECTORY: /home/rome/prefect-ui
    ports:
      - 127.0.0.1:4200:4200
    depends_on:
      postgres:
        condition: service_healthy
    healthcheck:
      test: python -c "import urllib.request as r; r.urlopen('http://127.0.0.1:4200/api/health')"
      interval: 5s
      retries: 40

  mlflow:
    <<: *rome
    command: >-
      mlflow server --host 0.0.0.0 --port 5000 --workers 1
      --allowed-hosts mlflow:5000,127.0.0.1:*,localhost:*
      --backend-store-uri sqlite:////mlflow/mlflow.db --artifacts-destination /mlflow/artifacts
    ports:
      - 127.0.0.1:5000:5000
    volumes:
      - mlflow:/mlflow

  worker:
    <<: *rome
    # This makes the pool too. `prefect work-pool create` would have the server fetch from GitHub.
    command: prefect worker start --pool rome --type process --install-policy never
    environment:
      PREFECT_API_URL: http://prefect:4200/api
      MLFLOW_TRACKING_URI: http://mlflow:5000
      ROME_DATABASE_PASSWORD: ${ROME_DATABASE_PASSWORD:-}
      PGPASSWORD: ${PGPASSWORD:-}  # for `publish`, if its login is not that of `data`
    volumes:
      - ${ROME_PROJECT:?Set ROME_PROJECT in deploy/.env to the folder that holds rome.toml}:/data
      - ./prefect.yaml:/deploy/prefect.yaml:ro
    depends_on:
      prefect:
        condition: service_healthy
      mlflow:
        condition: service_started

  # With `--profile cluster`, and dask = "tcp://dask:8786" in rome.toml. Dask runs whatever code it is
  # sent and has no login, so no port is open outside this network.
  dask:
    <<: *rome
    profiles: [cluster]
    command: dask scheduler --port 8786 --no-dashboard

  dask-worker:
    <<: *rome
    profiles: [cluster]
    # A worker takes one origin at a time, and needs the memory of a run without a cluster.
    command: dask worker tcp://dask:8786 --nthreads 1 --no-dashboard --memory-limit ${ROME_WORKER_MEMORY:-12GB}
    deploy:
      replicas: ${ROME_WORKERS:-2}
    depends_on: [dask]

volumes:
  postgres:
  mlflow:
