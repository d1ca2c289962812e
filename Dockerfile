FROM node:22-bookworm-slim AS build
WORKDIR /source
COPY . .
RUN npm ci --ignore-scripts --no-audit --no-fund && npm run build && mkdir /package && npm pack --pack-destination /package

FROM node:22-bookworm-slim
# procps lets packrun end the programs of a step that is cancelled, and tini reaps them.
RUN apt-get update && apt-get install -y --no-install-recommends ca-certificates procps tini && rm -rf /var/lib/apt/lists/*
RUN --mount=from=build,source=/package,target=/package npm install --global --ignore-scripts /package/*.tgz
USER node
WORKDIR /home/node
EXPOSE 7420
ENTRYPOINT ["tini", "--", "packrun"]
CMD ["serve", "--help"]
