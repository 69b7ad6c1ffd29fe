# The monthly flow on a Prefect work pool. docs/operations.md has the steps.
name: rome

# The worker has rome installed, so there is no code to fetch.
pull: []

deployments:
  - name: monthly
    entrypoint: rome.flows.scheduled:scheduled
    parameters:
      # As the worker sees it. A worker runs in a temporary folder, so the path must be absolute.
      config: /data/rome.toml
      timezone: &timezone UTC
    schedules:
      - cron: "0 6 2 * *"
        timezone: *timezone
    concurrency_limit: 1
    work_pool:
      name: rome
