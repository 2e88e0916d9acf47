# shellcheck shell=bash
# Functions that run inside the guest.
export PATH=/usr/sbin:/usr/bin

boot() {
  echo 'root:*:19000::::::' >/etc/shadow
  install -m 600 /lab/host_key /lab/id_ed25519.pub /etc/
  printf '%s\n' 'HostKey /etc/host_key' 'AuthorizedKeysFile /etc/id_ed25519.pub' 'PidFile none' 'UsePAM no' >/etc/sshd_config
  if bash -e /lab/network.sh; then touch /lab/ready; else touch /lab/failed; fi
  # As the first process, this shell must also collect every orphan.
  while true; do sleep 3600; done
}

# In the router's own mount namespace, so that its vtysh and its SSH sessions find its daemons and no others.
start_frr() {
  mkdir -p /etc/frr /etc/pam.d /run/frr
  printf '%s sufficient pam_rootok.so\n' auth account >/etc/pam.d/frr
  mount -t tmpfs -o "uid=$(id -u frr),gid=$(id -g frr)" frr /run/frr
  touch /etc/frr/vtysh.conf
  for daemon in zebra isisd staticd pathd; do /usr/lib/frr/$daemon -d -P 0 -f /dev/null -i /run/frr/$daemon.pid 2>/dev/null; done
  vtysh -f "/lab/$1.conf" >/dev/null
  /usr/sbin/sshd -f /etc/sshd_config
}

# Probes are 1,000 bytes long, which is how the counters tell them from all else, under any encapsulation.
send() {
  local host=$1 to=$2 from='' protocol=udp port=9 dscp=0 count=10 header options
  (($# < 3)) || local "${@:3}"
  if [[ $to == *:* ]]; then
    to="[$to]" options=",ipv6-tclass=$((dscp << 2))${from:+,bind=[$from]}"
  else
    options=",ip-tos=$((dscp << 2))${from:+,ip-transparent,bind=$from}"
  fi
  # A bare header, from port 40000: a TCP RST, which draws no answer, or UDP with no checksum.
  printf -v header '\\x9c\\x40\\x%02x\\x%02x' $((port >> 8)) $((port & 255))
  if [[ $protocol == tcp ]]; then
    protocol=6 header+='\x00\x00\x00\x00\x00\x00\x00\x00\x50\x04\x00\x00'
  else
    protocol=17 header+='\x03\xe8\x00\x00\x00\x00\x00\x00\x00\x00\x00\x00'
  fi
  for ((; count > 0; count--)); do printf "$header%984s" ''; done >"/tmp/probes.$BASHPID"
  ip netns exec "$host" socat -u -b 1000 "/tmp/probes.$BASHPID" "IP-SENDTO:$to:$protocol$options"
}

# Prints `FROM>TO PACKETS` for each wire that probes have crossed since the last call, once they have all landed.
crossed() {
  local before now
  until now=$(nft list counters table netdev panel) && [[ $now == "${before-}" ]]; do before=$now && sleep 0.1; done
  nft reset counters table netdev panel | awk '$1 == "counter" {wire = $2; sub("/", ">", wire)} $1 == "packets" && $2 {print wire, $2}'
}

trace() {
  nft reset counters table netdev panel >/dev/null
  send "$@" && crossed
}

# Probes without a pause, until stop_stream.
start_stream() {
  nft reset counters table netdev panel >/dev/null
  touch /run/streaming
  # shellcheck disable=SC2016
  ip netns exec "$1" bash -c 'while [[ -f /run/streaming ]]; do printf %980s "" >"/dev/udp/$0/9"; done' "$2" >/dev/null 2>&1 &
}

stop_stream() {
  rm /run/streaming
  crossed
}

# Prints each rollback timer's folder, and wakes the timer to find that its deadline has passed.
expire_timers() {
  local folder pid
  for folder in /run/lock/segue-*; do
    [[ -d $folder ]] || continue
    echo "$folder"
    (cd "$folder" && flock . sh -c '[ ! -f deadline ] || echo 0 >deadline') 2>/dev/null
    for pid in $(pgrep -x sleep); do [[ ! /proc/$pid/cwd -ef $folder ]] || kill "$pid"; done
  done
  return 0
}

# Takes all of segue's objects off these routers, without segue.
wipe() {
  local router family
  for router; do
    for family in -4 -6; do
      printf '%s\n' 'rule flush protocol 211' 'route flush table all protocol 211' | ip -n "$router" $family -force -batch -
    done
    ip netns exec "$router" nft flush ruleset
  done
}
