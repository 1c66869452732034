name: pednav

services:
  db:
    image: pgrouting/pgrouting:17-3.5-3.8.0
    platform: linux/amd64  # the only one that the image is built for
    restart: unless-stopped
    environment:
      POSTGRES_USER: pednav
      POSTGRES_DB: pednav
      POSTGRES_PASSWORD: &password "${PGPASSWORD:?Choose a password for the database and export it}"
    ports:
      - "127.0.0.1:${PEDNAV_PORT:-5432}:5432"
    volumes:
      - database:/var/lib/postgresql/data
      - ./extensions.sql:/docker-entrypoint-initdb.d/extensions.sql:ro
    shm_size: 1gb  # parallel joins outgrow Docker's 64 MB
    healthcheck:
      # Over TCP, because the temporary server of the first start answers on the socket.
      test: [CMD, pg_isready, --host=127.0.0.1, --username=pednav, --dbname=pednav]
      interval: 5s
      timeout: 5s
      retries: 12
      start_period: 60s

  pednav:
    profiles: [tool]  # for `docker compose run`; `up` starts the database alone
    build:
      context: ..
      dockerfile: docker/Dockerfile
    init: true  # passes on Ctrl-C and `docker stop`
    user: "${PEDNAV_RUN_AS:-1000:1000}"
    depends_on:
      db:
        condition: service_healthy
    environment:
      PEDNAV_DB: postgresql://pednav@db:5432/pednav
      PGPASSWORD: *password
    volumes:
      - "${PEDNAV_DATA:-..}:/data"
      - cache:/cache

volumes:
  database:
  cache:
