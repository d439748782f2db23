# A scheduler, two workers and a build on one machine. WINDATLAS_DATA is the folder that holds
# job.toml, the source and the output:
#   export WINDATLAS_DATA=/srv/windatlas WINDATLAS_USER="$(id -u):$(id -g)"
#   docker compose -f deploy/compose.yaml build
#   docker compose -f deploy/compose.yaml run --rm build
#   docker compose -f deploy/compose.yaml down
# No port is published: whoever reaches a Dask scheduler can run code on its workers.
name: windatlas

x-windatlas: &windatlas
  image: windatlas:local
  pull_policy: never
  user: ${WINDATLAS_USER:-10001:10001}
  init: true
  read_only: true
  cap_drop: [ALL]
  security_opt: ["no-new-privileges:true"]
  volumes:
    - ${WINDATLAS_DATA:?set it to the folder that holds job.toml}:/data
    - /tmp
  # For S3. Each is passed on only if it is set.
  environment:
    - AWS_ACCESS_KEY_ID
    - AWS_SECRET_ACCESS_KEY
    - AWS_SESSION_TOKEN
    - AWS_DEFAULT_REGION
    - AWS_ENDPOINT_URL

services:
  scheduler:
    <<: *windatlas
    build:
      context: ..
      dockerfile: deploy/Dockerfile
    entrypoint: [dask, scheduler, --host, scheduler, --port, "8786", --no-dashboard]

  worker:
    <<: *windatlas
    # Otherwise each worker would count on all of the machine's memory.
    entrypoint:
      [dask, worker, "tcp://scheduler:8786", --nthreads, "2", --memory-limit, 4GiB, --no-dashboard]
    depends_on: [scheduler]
    restart: on-failure
    deploy:
      replicas: 2

  build:
    <<: *windatlas
    profiles: [build]
    command: [build, job.toml, --scheduler, "tcp://scheduler:8786"]
    depends_on: [scheduler, worker]
