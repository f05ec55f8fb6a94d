# For a Prefect server with its own workers, on which episweep is installed:
#   prefect work-pool create episweep --type process
#   prefect deploy --prefect-file deploy/prefect.yaml --all
#   prefect worker start --pool episweep
name: episweep
pull: []

deployments:
  - name: nightly
    entrypoint: episweep.flows.flow:rerun
    work_pool: { name: episweep }
    schedules: [{ cron: "0 3 * * *" }]
    parameters:
      catalog: demo
      out: ~/results/demo
      add_realizations: 4
