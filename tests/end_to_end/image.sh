#!/usr/bin/env bash
# Builds the Dockerfile with buildah, runs the image, and trades against it. It needs root, buildah and debootstrap,
# but no registry and no Docker engine: the base image is made here from Debian's packages, under the usual one's name.
set -euo pipefail
checkout=$(cd "$(dirname "$0")/../.." && pwd)
scratch=$(mktemp -d)
server=
trap '[ -z "$server" ] || kill "$server"; wait; rm -rf "$scratch"' EXIT
export BUILDAH_ISOLATION=chroot BUILDAH_FORMAT=docker
buildah=(buildah --root "$scratch/images" --runroot "$scratch/run" --storage-driver vfs)

make_base_image() {
    local base root certificates=/etc/ssl/certs/ca-certificates.crt
    base=$("${buildah[@]}" from scratch)
    root=$("${buildah[@]}" mount "$base")
    debootstrap --variant=minbase --include=python3-venv,python3-dev,python-is-python3 bookworm "$root" >/dev/null
    install -D -m 644 "$certificates" "$root/etc/host-certificates.crt"
    "${buildah[@]}" config --env PIP_CERT=/etc/host-certificates.crt --env PATH=/usr/sbin:/usr/bin:/sbin:/bin "$base"
    "${buildah[@]}" commit --quiet --rm "$base" "$(awk '/^FROM/ { print $2; exit }' "$checkout/Dockerfile")"
}

free_port() { python3 -c 'import socket; print(socket.create_server(("127.0.0.1", 0)).getsockname()[1])'; }
setting() { "${buildah[@]}" inspect --type image roundlot | python3 -c "import json, sys; print(*json.load(sys.stdin)['Docker']['config']$1, sep='\n')"; }
inside() { "${buildah[@]}" run "$container" -- "$@"; }

start() {
    inside "${entrypoint[@]}" "${command[@]}" >>"$scratch/log" 2>&1 &
    for _ in $(seq 100); do inside "${health[@]:1}" 2>/dev/null && break; sleep 0.2; done
    server=$(inside cat /data/lock)
    inside "${health[@]:1}"
}

stop() {
    kill "$server"
    server=
    wait $!
}

make_base_image
"${buildah[@]}" build --pull-never --tag roundlot "$checkout"
mapfile -t entrypoint < <(setting "['Entrypoint']")
mapfile -t command < <(setting "['Cmd']")
mapfile -t health < <(setting "['Healthcheck']['Test']")

# The container shares this machine's network, so it listens on loopback and on free ports.
container=$("${buildah[@]}" from --pull-never roundlot)
fix_port=$(free_port)
"${buildah[@]}" config --env ROUNDLOT_HOST=127.0.0.1 --env ROUNDLOT_FIX_PORT="$fix_port" "$container"
for name in HTTP EAST LAKE WEST; do "${buildah[@]}" config --env "ROUNDLOT_${name}_PORT=$(free_port)" "$container"; done

inside roundlot --version | grep compiled
[ "$(inside id -u)" = 10001 ]
inside roundlot manual docker | grep "^# "
start
inside roundlot ctl status | grep "Rulebook"
inside roundlot ctl order buy 100 ACME 10.00 --time-in-force gtc | grep "open"
"$checkout/.venv/bin/roundlot" load --connect "127.0.0.1:$fix_port" --sender "LOAD{n}" --duration 2 | grep "^PASSED"
inside roundlot export trades --firm LOAD1 | grep -c LOAD1
stop
start
inside roundlot ctl orders WEB | grep "10.00.*open"
stop
inside roundlot audit
if grep -F -e "$(inside cat /data/admin-token)" "$scratch/log"; then
    echo "the token is in the log" >&2
    exit 1
fi
echo "The image passed."
