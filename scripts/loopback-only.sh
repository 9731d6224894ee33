#!/usr/bin/env bash
# Runs a command in a network namespace that has loopback and nothing else (Linux).
set -euo pipefail
PATH=$PATH:/usr/sbin:/sbin
# The second address is from a range kept for documentation, and stands for a remote host.
set_up='ip link set lo up && ip address add 203.0.113.7 dev lo'

if ((EUID == 0)) && unshare --net true 2>/dev/null; then
  exec unshare --net sh -c "$set_up"' && exec "$@"' sh "$@"
fi

# A user namespace lends the capability to bring loopback up. The command itself runs without it.
unprivileged=(unshare --user --map-current-user --keep-caps --net)
if "${unprivileged[@]}" true 2>/dev/null; then
  exec "${unprivileged[@]}" sh -c \
    "$set_up"' && exec setpriv --inh-caps=-all --ambient-caps=-all "$@"' sh "$@"
fi

echo "Cannot create a network namespace. Run as root, or allow unprivileged user namespaces." >&2
exit 1
