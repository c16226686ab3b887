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
      # Each is taken from your shell if it is set there, as in PGMETA_FUNCTIONS=always.
      PGMETA_FUNCTIONS:
      PGMETA_TRACE:
      PGMETA_KEEP_EDITS:
      PGMETA_MAX_MEMORY:
    volumes:
      # Changes that are still staged at shutdown are saved here, and outlast the container.
      - staged:/tmp
    ports:
      - 127.0.0.1:6543:6543
      - 127.0.0.1:6544:6544
    depends_on:
      - db

volumes:
  staged:
