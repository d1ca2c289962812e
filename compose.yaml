# Two servers and PostgreSQL. docs/postgresql.md says what to put into .env.
x-server: &server
  build: .
  command: [serve, --host, 0.0.0.0, --trust-proxy, 172.28.74.1]
  environment:
    PACKRUN_DATABASE_URL: postgres://packrun:${POSTGRES_PASSWORD:?}@database/packrun?sslmode=disable
    PACKRUN_MASTER_KEY: ${PACKRUN_MASTER_KEY:?}
    PACKRUN_TOKEN: ${PACKRUN_TOKEN:?}
    PACKRUN_LOG: json
  depends_on:
    database: { condition: service_healthy }
  healthcheck:
    test: [CMD, node, -e, "fetch('http://127.0.0.1:7420/ready').then((it) => process.exit(it.ok ? 0 : 1))"]
    interval: 10s
  # A server gives the steps under way 30 s.
  stop_grace_period: 45s
  restart: unless-stopped

services:
  one:
    <<: *server
    hostname: one
    ports: ['127.0.0.1:7420:7420']
  two:
    <<: *server
    hostname: two
    ports: ['127.0.0.1:7421:7420']
  database:
    image: postgres:17
    environment:
      POSTGRES_USER: packrun
      POSTGRES_PASSWORD: ${POSTGRES_PASSWORD:?}
    healthcheck:
      test: [CMD, pg_isready, --host, 127.0.0.1, --username, packrun]
      interval: 2s
      retries: 30
    volumes: [database:/var/lib/postgresql/data]
    restart: unless-stopped

# A proxy on the host reaches the servers from the gateway's address.
networks:
  default:
    ipam:
      config: [{ subnet: 172.28.74.0/24, gateway: 172.28.74.1 }]

volumes:
  database:
