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
    # A worker that was stopped may have taken a run with it, so each start looks for one.
    triggers:
      - expect: [prefect.worker.started]
        match_related:
          prefect.resource.role: work-pool
          prefect.resource.name: &pool rome
        parameters:
          catch_up: true
    # There is no concurrency_limit: its lease is lost when the server restarts, which crashes the
    # flow. Runs take turns by the workspace's lock.
    work_pool:
      name: *pool
      job_variables:
        env:
          # The pauses double, so a flow outlasts a server that is down for a quarter of an hour.
          PREFECT_CLIENT_MAX_RETRIES: "9"
