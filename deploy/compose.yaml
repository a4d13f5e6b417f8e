# Copy env.example to .env, fill it in, and run: docker compose up --detach --build
name: lims

x-lims: &lims
  image: fisheries-lims
  pull_policy: never
  env_file: .env
  environment:
    LIMS_DATABASE_URL: postgresql://lims:${POSTGRES_PASSWORD:?set it in .env}@database/lims
    LIMS_BROKER_URL: redis://broker:6379/0
    LIMS_HOST: ${LIMS_HOST:?set it in .env}
    LIMS_BIND: 0.0.0.0:8000
  volumes: ["home:/var/lib/lims"]
  restart: unless-stopped
  depends_on:
    migrate: { condition: service_completed_successfully }
    broker: { condition: service_started }

services:
  database:
    image: postgres:15
    environment:
      POSTGRES_USER: lims
      POSTGRES_PASSWORD: ${POSTGRES_PASSWORD:?set it in .env}
    volumes: ["database:/var/lib/postgresql/data"]
    healthcheck:
      test: ["CMD", "pg_isready", "--host", "127.0.0.1", "--username", "lims"]
      interval: 5s
      retries: 12
    restart: unless-stopped

  # It keeps nothing on disk: the database knows what is queued, and the scheduler has it sent again.
  broker:
    image: redis:7
    command: ["redis-server", "--save", ""]
    restart: unless-stopped

  # Only this service builds the image, since Compose refuses to build one tag twice. The others start after it.
  migrate:
    <<: *lims
    build: { context: .., dockerfile: deploy/Dockerfile }
    pull_policy: build
    command: ["lims", "migrate"]
    restart: "no"
    depends_on:
      database: { condition: service_healthy }

  web:
    <<: *lims
    command: ["gunicorn", "--config", "gunicorn.conf.py"]
    healthcheck:
      test: ["CMD", "python", "-c", "import urllib.request as r; r.urlopen('http://127.0.0.1:8000/health/')"]
      interval: 30s

  worker:
    <<: *lims
    command: ["lims", "worker"]
    stop_grace_period: 1m

  scheduler:
    <<: *lims
    command: ["lims", "scheduler"]

  proxy:
    image: caddy:2
    environment:
      LIMS_HOST: ${LIMS_HOST:?set it in .env}
      LIMS_UPSTREAM: web:8000
    ports: ["80:80", "443:443"]
    volumes: ["./Caddyfile:/etc/caddy/Caddyfile:ro", "certificates:/data"]
    depends_on: [web]
    restart: unless-stopped

volumes:
  database:
  home:
  certificates:
