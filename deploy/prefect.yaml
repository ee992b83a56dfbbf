# For teams that keep deployments in version control; `tailrun deploy` registers the same from tailrun.toml.
#   TAILRUN_CONFIG=/srv/risk/tailrun.toml prefect deploy --all --prefect-file deploy/prefect.yaml
# The cron and time zone here must match [schedule] in that file. The worker needs tailrun installed.
name: tailrun
pull: []

definitions:
  pool: &pool
    name: tailrun
    job_variables:
      env:
        OPENBLAS_NUM_THREADS: "1"
        DO_NOT_TRACK: "1"

deployments:
  - name: risk
    entrypoint: flows.pipeline.daily
    parameters:
      config: "{{ $TAILRUN_CONFIG }}"
    schedules:
      - slug: daily
        cron: 30 18 * * 1-5
        timezone: America/New_York
    work_pool: *pool

  - name: risk
    entrypoint: flows.pipeline.backfill
    parameters:
      config: "{{ $TAILRUN_CONFIG }}"
    work_pool: *pool
