# docker compose -f deploy/compose.yaml up --scale worker=4 --exit-code-from driver
# No port is published, so only these containers reach the scheduler.
x-episweep: &episweep
  image: episweep:0.1.0
  build:
    context: ..
    dockerfile: deploy/Dockerfile

services:
  scheduler:
    <<: *episweep
    command: [dask, scheduler, --no-dashboard]
  worker:
    <<: *episweep
    command: [dask, worker, "tcp://scheduler:8786", --nthreads, "1", --no-dashboard]
    depends_on: [scheduler]
  driver:
    <<: *episweep
    command: [episweep, run, demo, --out, /results/demo, --scheduler, "tcp://scheduler:8786"]
    depends_on: [scheduler]
    volumes: ["results:/results"]

volumes:
  results:
