#!/bin/sh
# Runs the peers' Node in a network of its own that has nothing but loopback. Needs Linux, unshare and ip.
PATH="$PATH:/usr/sbin:/sbin"
exec unshare --map-root-user --net sh -c 'ip link set lo up && exec "$@"' sh "$(dirname "$0")/node_modules/node/bin/node" "$@"
