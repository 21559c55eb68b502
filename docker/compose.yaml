# Three towns trade power. From the root of the checkout:
#
#   docker compose -f docker/compose.yaml up
#
# The log gives the dashboard's address, and the result is docker/result/result.json.
x-container: &container
  image: ${SADDLENET_IMAGE:-saddlenet}
  depends_on:
    keys: {condition: service_completed_successfully}

x-agent-settings: &agent-settings
  SADDLENET_COORDINATOR: tcp://coordinator:7400
  SADDLENET_KEY: /var/lib/saddlenet/agent.key
  SADDLENET_COORDINATOR_KEY: /var/lib/saddlenet/coordinator.pub
  SADDLENET_STATE_DIR: /var/lib/saddlenet/state

services:
  # Builds the image, and on the first start deals each container its own key.
  keys:
    image: ${SADDLENET_IMAGE:-saddlenet}
    build:
      context: ..
      dockerfile: docker/Dockerfile
      args:
        BASE_IMAGE: ${BASE_IMAGE:-debian:12-slim}
    user: root
    network_mode: none
    healthcheck: {disable: true}
    command: [sh, /deal-keys, north, south, west]
    volumes:
      - ./deal-keys:/deal-keys:ro
      - ./result:/result
      - coordinator:/volumes/coordinator
      - north:/volumes/north
      - south:/volumes/south
      - west:/volumes/west

  coordinator:
    <<: *container
    command: >-
      saddlenet coordinate /towns.json --listen tcp://0.0.0.0:7400 --key coordinator.key --trust trust
      -o /result/result.json --dashboard 0.0.0.0:8080 --hold
    ports: ["127.0.0.1:${DASHBOARD_PORT:-8080}:8080"]
    volumes:
      - ./towns.json:/towns.json:ro
      - ./result:/result
      - coordinator:/var/lib/saddlenet

  north:
    <<: *container
    environment: {<<: *agent-settings, SADDLENET_ID: north}
    volumes: ["north:/var/lib/saddlenet"]

  south:
    <<: *container
    environment: {<<: *agent-settings, SADDLENET_ID: south}
    volumes: ["south:/var/lib/saddlenet"]

  west:
    <<: *container
    environment: {<<: *agent-settings, SADDLENET_ID: west}
    volumes: ["west:/var/lib/saddlenet"]

volumes:
  coordinator:
  north:
  south:
  west:
