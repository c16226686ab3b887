# POSTGRES_PASSWORD=secret docker compose -p pgmeta -f config/compose.yaml up
# psql postgres://postgres:secret@127.0.0.1:6543/postgres

services:
  db:
    image: ${POSTGRES_IMAGE:-postgres:18}
    environment:
      POSTGRES_PASSWORD: ${POSTGRES_PASSWORD:?choose a password for the user postgres}

  pgmeta:
    build:
      context: ..
      args:
        - BASE_IMAGE
    environment:
      PGMETA_UPSTREAM: db:5432
      PGMETA_HTTP_URL: http://127.0.0.1:6544
    ports:
      - 127.0.0.1:6543:6543
      - 127.0.0.1:6544:6544
    depends_on:
      - db
