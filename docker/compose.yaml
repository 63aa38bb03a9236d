# A server, and workers that run job/job.yaml to its end:
#   export VOLERY_TOKEN=$(openssl rand -hex 32)
#   docker compose -f docker/compose.yaml up --build --scale worker=4

x-volery: &volery
  image: volery
  read_only: true
  tmpfs: /tmp
  cap_drop: [ALL]
  security_opt: ["no-new-privileges:true"]

services:
  server:
    <<: *volery
    build:
      context: ..
      dockerfile: docker/Dockerfile
    environment:
      VOLERY_TOKEN: ${VOLERY_TOKEN:-}
    ports:
      - 127.0.0.1:50051:50051
      - 127.0.0.1:50052:50052
    volumes:
      - store:/data
    restart: unless-stopped

  # The first worker creates the session and the others join it.
  worker:
    <<: *volery
    command: [volery, run, job.yaml, --session, example, --display, final]
    working_dir: /job
    environment:
      VOLERY_SERVER: server:50051
      VOLERY_TOKEN: ${VOLERY_TOKEN:-}
    volumes:
      - ./job:/job:ro
    depends_on:
      server:
        condition: service_healthy
    init: true
    restart: on-failure:5

volumes:
  store:
