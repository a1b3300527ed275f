services:
  exchange:
    build: .
    environment:
      ROUNDLOT_VENUES_HOST: ${ROUNDLOT_VENUES_HOST:-}
      ROUNDLOT_TOKEN: ${ROUNDLOT_TOKEN:-}
    ports:
      - "127.0.0.1:9878:9878"
      - "127.0.0.1:8080:8080"
    volumes:
      - data:/data
    stop_grace_period: 60s  # a clean stop writes a snapshot
    restart: unless-stopped

  # The exchange simulates its venues, so that their traders see its book. For a network hop to them instead:
  # ROUNDLOT_VENUES_HOST=venues docker compose --profile venues up
  venues:
    build: .
    profiles: [venues, cluster]
    command: ["venues"]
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

  # docker compose --profile cluster up primary standby
  # The two are alike: whichever takes the lease is the primary.
  primary: &node
    build: .
    profiles: [cluster]
    environment:
      ROUNDLOT_CONFIG: /etc/roundlot/cluster.toml
      ROUNDLOT_TOKEN: ${ROUNDLOT_TOKEN:-}
    ports:
      - "127.0.0.1:9881:9878"
      - "127.0.0.1:8081:8080"
    volumes:
      - primary:/data
    depends_on: [nats1, nats2, nats3, venues]
    stop_grace_period: 60s
    restart: unless-stopped  # a deposed primary exits, and comes back as the standby

  standby:
    <<: *node
    ports:
      - "127.0.0.1:9882:9878"
      - "127.0.0.1:8082:8080"
    volumes:
      - standby:/data

  nats1: &nats
    image: nats:2.14.5-alpine
    profiles: [cluster]
    restart: unless-stopped
    command: ["-c", "/etc/nats.conf", "-n", "nats1", "-sd", "/data", "--routes", "nats://nats2:6222,nats://nats3:6222"]
    volumes:
      - ./config/nats.conf:/etc/nats.conf:ro
      - nats1:/data

  nats2:
    <<: *nats
    command: ["-c", "/etc/nats.conf", "-n", "nats2", "-sd", "/data", "--routes", "nats://nats1:6222,nats://nats3:6222"]
    volumes:
      - ./config/nats.conf:/etc/nats.conf:ro
      - nats2:/data

  nats3:
    <<: *nats
    command: ["-c", "/etc/nats.conf", "-n", "nats3", "-sd", "/data", "--routes", "nats://nats1:6222,nats://nats2:6222"]
    volumes:
      - ./config/nats.conf:/etc/nats.conf:ro
      - nats3:/data

volumes:
  data:
  primary:
  standby:
  nats1:
  nats2:
  nats3:
