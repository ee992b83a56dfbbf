# A Prefect server on PostgreSQL, and a worker. Copy env.example to .env and fill it in first.
name: tailrun

x-tailrun: &tailrun
  build:
    context: ..
    dockerfile: deploy/Dockerfile
  init: true
  restart: unless-stopped

services:
  database:
    image: postgres:15
    restart: unless-stopped
    environment:
      POSTGRES_USER: prefect
      POSTGRES_DB: prefect
      POSTGRES_PASSWORD: ${POSTGRES_PASSWORD:?set it in deploy/.env}
    volumes:
      - database:/var/lib/postgresql/data
    healthcheck:
      test: [CMD, pg_isready, --host, 127.0.0.1, --username, prefect]
      interval: 5s
      retries: 20

  server:
    <<: *tailrun
    command: [prefect, server, start, --host, 0.0.0.0, --port, "4200"]
    environment:
      PREFECT_SERVER_DATABASE_CONNECTION_URL: postgresql+asyncpg://prefect:${POSTGRES_PASSWORD}@database:5432/prefect
      PREFECT_SERVER_API_AUTH_STRING: ${PREFECT_AUTH:?set it in deploy/.env}
      PREFECT_SERVER_CORS_ALLOWED_ORIGINS: http://127.0.0.1:4200
      PREFECT_UI_API_URL: /api
    ports:
      - 127.0.0.1:4200:4200
    depends_on:
      database:
        condition: service_healthy
    healthcheck:
      test: [CMD, python, -c, "import urllib.request as web; web.urlopen('http://127.0.0.1:4200/api/health')"]
      interval: 5s
      start_period: 120s

  worker:
    <<: *tailrun
    # Registering at each start makes a restart enough to take up a new schedule. A configuration that is
    # refused must not keep the worker down, since the runs are what alert people to it.
    command:
      - sh
      - -c
      - tailrun deploy --name risk; cd / && exec prefect worker start --pool tailrun --type process --limit 2
    # Brings the variables that alerts.urls names.
    env_file: .env
    environment:
      PREFECT_API_URL: http://server:4200/api
      PREFECT_API_AUTH_STRING: ${PREFECT_AUTH}
    volumes:
      - ${TAILRUN_PROJECT:?set it in deploy/.env}:/project
    depends_on:
      server:
        condition: service_healthy

volumes:
  database:
