# Any image with Node 20 or later and npm.
ARG BASE_IMAGE=node:22-slim

FROM ${BASE_IMAGE} AS build
WORKDIR /app
COPY package.json package-lock.json ./
RUN npm ci --include=dev --ignore-scripts --no-audit
COPY . .
# The optional dependency is the demo's embedded server.
RUN npm run build && npm prune --omit=dev --omit=optional --ignore-scripts --no-audit

FROM ${BASE_IMAGE}
WORKDIR /app
COPY --from=build /app/node_modules node_modules
COPY --from=build /app/dist dist
COPY package.json ./
COPY config/psqlrc config/

# A container may start before its database, so it keeps listening and reports itself unhealthy.
# The grace leaves time to save staged changes under /tmp, within the ten seconds that `docker stop` allows.
ENV NODE_ENV=production \
    PGMETA_LISTEN=0.0.0.0:6543 \
    PGMETA_HTTP=0.0.0.0:6544 \
    PGMETA_IF_UNREACHABLE=warn \
    PGMETA_SHUTDOWN_GRACE=8
EXPOSE 6543 6544
USER 65534:65534

HEALTHCHECK --interval=5s --timeout=5s --start-period=10s \
  CMD node -e "fetch('http://127.0.0.1:${PGMETA_HTTP##*:}/healthz').then((reply) => process.exit(reply.ok ? 0 : 1))"
ENTRYPOINT ["node", "dist/cli/main.js"]
