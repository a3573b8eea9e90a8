#!/usr/bin/env bash
# Beacon reads per second from one node of a local committee, directly and behind nginx's cache.
# evidence/beacon-reads.sh [PORT] takes five ports from PORT on loopback. Needs wrk, nginx and curl.
set -euo pipefail
cd "$(dirname "$0")/.."
node="${1:-17400}"
proxy=$((node + 4))
cargo build --release --bin quorate

work=$(mktemp -d)
chmod 755 "$work"
started=()
trap 'kill "${started[@]}"; wait; rm -rf "$work"' EXIT
cat >"$work/nginx.conf" <<EOF
daemon off;
pid $work/nginx.pid;
worker_processes auto;
events {}
http {
  access_log off;
  client_body_temp_path $work/body;
  proxy_temp_path $work/proxy;
  proxy_cache_path $work/cache keys_zone=quorate:10m;
  upstream quorate { server 127.0.0.1:$node; keepalive 32; }
  server {
    listen 127.0.0.1:$proxy;
    proxy_http_version 1.1;
    proxy_set_header Connection "";
    location / { proxy_pass http://quorate; proxy_cache quorate; proxy_cache_lock on; }
  }
}
EOF
target/release/quorate dev --dir "$work/net" --http-port "$node" >/dev/null &
started+=($!)
nginx -e stderr -c "$work/nginx.conf" &
started+=($!)
curl --silent --fail --noproxy '*' --retry 10 --retry-all-errors --output /dev/null "http://127.0.0.1:$node/public/1"

for route in /public/latest /public/1; do
  for way in "directly:$node" "nginx:$proxy"; do
    printf '%s, %s: ' "$route" "${way%:*}"
    wrk --threads 1 --connections 64 --duration 5s "http://127.0.0.1:${way#*:}$route" | grep -E 'Requests/sec|Non-2xx|Socket errors'
  done
done
