services:
  exchange:
    build: .
    command: ["serve", "--config", "/etc/roundlot/docker.toml"]
    environment:
      ROUNDLOT_VENUES_HOST: venues
      ROUNDLOT_TOKEN: ${ROUNDLOT_TOKEN:-}
    ports:
      - "127.0.0.1:9878:9878"
      - "127.0.0.1:8080:8080"
    volumes:
      - data:/data
    depends_on:
      - venues
    stop_grace_period: 60s  # a clean stop writes a snapshot
    restart: unless-stopped

  venues:
    build: .
    command: ["venues", "--config", "/etc/roundlot/docker.toml"]
    healthcheck:
      test: ["CMD", "python", "-c", "import socket; socket.create_connection(('127.0.0.1', 9901), 2)"]
    restart: unless-stopped

  # docker compose run --rm load
  load:
    build: .
    profiles: [load]
    command: ["load", "/etc/roundlot/load.toml", "--connect", "exchange:9878", "--sender", "LOAD{n}"]
    depends_on:
      exchange:
        condition: service_healthy
    healthcheck:
      disable: true

volumes:
  data:
