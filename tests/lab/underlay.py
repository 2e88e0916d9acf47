"""Turns workspaces into the script that builds them in the guest, and the files to reach them by.

It stands in for the IGP with static routes, and shares no code with segue, so the two check each other.
Every wire runs through the guest's own namespace, the patch panel, where its packets are counted.
"""

import argparse
import heapq
import socket
from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from ipaddress import ip_interface, ip_network
from pathlib import Path
from typing import Any

import yaml

Record = dict[str, Any]
# docs/linux.md says why labelled packets need arp_announce.
SYSCTLS = """net.ipv4.ip_forward=1 net.ipv4.conf.{all,default}.{rp_filter=0,arp_announce=2} net.vrf.strict_mode=1
net.ipv6.conf.{all,default}.{forwarding=1,seg6_enabled=1,accept_dad=0} net.mpls.platform_labels=30000"""
SSHD = "/usr/sbin/sshd -f /etc/sshd_config"
PANEL_ADDRESS = "10.0.2.15"


@dataclass(frozen=True)
class Hop:
    """One direction of a link."""

    to: str
    igp: int
    device: str
    via4: str
    via6: str


def batch(program: str, lines: list[str]) -> str:
    return "\n".join([f"{program} <<'END'", *lines, "END"])


class Guest:
    def __init__(self) -> None:
        self.panel = ["link set lo up", "link add mgmt up type bridge", "link set eth0 master mgmt up"]
        self.panel.append(f"address add {PANEL_ADDRESS}/24 dev mgmt")
        self.counters: list[str] = []
        self.commands: defaultdict[str, list[str]] = defaultdict(list)
        self.labels: defaultdict[str, list[str]] = defaultdict(list)
        self.devices: defaultdict[str, list[str]] = defaultdict(list)
        self.daemons: defaultdict[str, list[str]] = defaultdict(list)
        self.addresses = {"guest": PANEL_ADDRESS}
        self.files: dict[str, Iterable[str]] = {}
        self.ports = 0

    def plug(self, namespace: str, device: str) -> str:
        """Gives a namespace an interface, and returns the panel's end of it."""
        self.ports += 1
        self.panel.append(f"link add p{self.ports} up type veth peer name {device} netns {namespace}")
        self.commands[namespace].append(f"link set {device} up")
        self.devices[namespace].append(device)
        return f"p{self.ports}"

    def patch(self, name: str, source: str, target: str, probe: str = "meta length 1000-1300") -> None:
        self.counters += [
            f"counter {name} {{}}",
            f'chain {source} {{ type filter hook ingress device "{source}" priority 0;',
            f'  {probe} counter name "{name}"; fwd to "{target}"; }}',
        ]

    def manage(self, router: str) -> None:
        self.addresses[router] = f"10.0.2.{20 + len(self.addresses)}"
        port = self.plug(router, "mgmt")
        self.panel.append(f"link set {port} master mgmt")
        self.commands[router].append(f"address add {self.addresses[router]}/24 dev mgmt")

    def script(self) -> Iterator[str]:
        yield "sysctl -qw net.ipv6.conf.default.disable_ipv6=1"
        yield batch("ip -batch -", [f"netns add {name}" for name in self.commands] + self.panel)
        yield batch("nft -f -", ["table netdev panel {", *self.counters, "}"])
        for name, commands in self.commands.items():
            inputs = (f"net.mpls.conf.{device}.input=1" for device in ["lo", *self.devices[name]])
            yield f"ip netns exec {name} sysctl -qw {' '.join([*SYSCTLS.split(), *inputs])}"
            yield batch(f"ip -n {name} -batch -", ["link set lo up", *commands])
            if self.labels[name]:
                yield batch(f"ip -n {name} -M -batch -", self.labels[name])
            yield from (f"ip netns exec {name} {daemon}" for daemon in self.daemons[name])
        yield "wait"
        yield SSHD


class Network:
    def __init__(self, guest: Guest, topology: Record, runs_frr: bool) -> None:
        self.guest = guest
        self.nodes: dict[str, Record] = {node["name"]: node for node in topology["nodes"]}
        self.hops: defaultdict[str, list[Hop]] = defaultdict(list)
        self.ports: dict[frozenset[str], list[str]] = {}
        for name, node in self.nodes.items():
            guest.manage(name)
            self.attach(name, "host", node.get("networks", []), None)
            for table, vrf in enumerate(node.get("vrfs", []), 10):
                self.vrf(name, vrf, table)
        for link in topology["links"]:
            self.link(link)
        for service in topology.get("services", []):
            self.service(service)
        for name in self.nodes:
            if runs_frr:
                self.frr(name)
            else:
                self.own_sids(name)
                self.routes_to(name)
                guest.daemons[name].append(SSHD)

    def frr(self, router: str) -> None:
        """Real IS-IS, with SR-MPLS. Its timers are slack, since a router may wait seconds for the emulated CPU."""
        node = self.nodes[router]
        loopback, index = f"{node['router_id']}/32", node["mpls"]["index"]
        lines = [f"hostname {router}", "interface lo", f"ip address {loopback}", "ip router isis 1", "isis passive"]
        for hop in self.hops[router]:
            lines += [f"interface {hop.device}", "ip router isis 1", "isis network point-to-point"]
            lines += [f"isis metric {hop.igp}", "isis hello-interval 2", "isis hello-multiplier 100"]
            lines += ["link-params", "enable", "exit-link-params"]
        lines += ["router isis 1", f"net 49.0001.0000.0000.{index:04}.00", "is-type level-2-only", "lsp-gen-interval 1"]
        lines += ["redistribute ipv4 kernel level-2", "mpls-te on", f"mpls-te router-address {node['router_id']}"]
        lines += ["segment-routing on", f"segment-routing prefix {loopback} index {index}"]
        # Each service's SID is a route in the kernel, so taking that away withdraws the service.
        lines += ["redistribute ipv6 kernel level-2"]
        self.guest.files[f"{router}.conf"] = lines
        self.guest.daemons[router].append(f"bash -c 'source /lab/guest.sh; start_frr {router}' &")

    def seg6local(self, router: str, sid: str, action: str, length: int = 64) -> None:
        self.guest.commands[router].append(f"route add {sid}/{length} encap seg6local action {action} dev mgmt")

    def attach(self, router: str, device: str, networks: list[str], vrf: str | None) -> None:
        """One host behind all of the networks. It answers at the second address of each, and can send from any."""
        guest, host = self.guest, f"{router}-{vrf or device}"
        near, far = guest.plug(router, device), guest.plug(host, "eth0")
        guest.patch(f"{host}/{router}", far, near)
        # Only a packet that has lost its encapsulation counts as delivered.
        guest.patch(f"{router}/{host}", near, far, "meta length 1000-1040")
        guest.commands[router] += [f"link set {device} master {vrf}"] if vrf else []
        for network in map(ip_network, networks):
            gateway, own = network[1], network[2]
            guest.commands[router] += [
                f"address add {gateway} peer {own} dev {device}",
                f"route add {network} via {own} dev {device} onlink metric 2000" + (f" vrf {vrf}" if vrf else ""),
            ]
            guest.commands[host] += [
                f"address add {own}/{network.prefixlen} dev eth0",
                f"route add default via {gateway}",
            ]
        settings = "net.ipv4.ip_forward=0 net.ipv6.conf.all.forwarding=0 net.ipv6.ip_nonlocal_bind=1"
        guest.daemons[host].append(f"sysctl -qw {settings}")

    def vrf(self, router: str, vrf: Record, table: int) -> None:
        name = vrf["name"]
        self.guest.commands[router].append(f"link add {name} up type vrf table {table}")
        self.attach(router, f"{name}-host", vrf["networks"], name)
        self.guest.labels[router].append(f"route add {vrf['label']} dev {name}")
        for family, sid in vrf.get("decap", {}).items():
            self.seg6local(router, sid, f"End.DT{family[-1]} vrftable {table}")

    def link(self, link: Record) -> None:
        guest, ends = self.guest, (link["a"], link["b"])
        ports = [guest.plug(end["node"], end["interface"]) for end in ends]
        self.ports[frozenset(end["node"] for end in ends)] = ports
        for near, far in (0, 1), (1, 0):
            end, name = ends[near], ends[near]["node"]
            own6, far6 = (f"fd00:{guest.ports}::{side + 1}" for side in (near, far))
            far4 = str(ip_interface(ends[far]["address"]).ip)
            hop = Hop(ends[far]["node"], end.get("igp", link["igp"]), end["interface"], far4, far6)
            self.hops[name].append(hop)
            guest.patch(f"{name}/{hop.to}", ports[near], ports[far])
            guest.commands[name] += [f"address add {own} dev {hop.device}" for own in (end["address"], f"{own6}/64")]
            if "label" in end:
                self.adjacency(name, end, hop)

    def adjacency(self, router: str, sids: Record, hop: Hop) -> None:
        self.guest.labels[router].append(f"route add {sids['label']} via inet {hop.via4} dev {hop.device}")
        self.seg6local(router, sids["sid"], f"End.X nh6 {hop.via6}")

    def service(self, service: Record) -> None:
        """A bump in the wire: out of one port of the router, past a counter, and back in at another."""
        guest, name, router = self.guest, service["name"], service["node"]
        guest.patch(f"{router}/{name}", guest.plug(router, name), guest.plug(router, f"{name}-in"))
        hop = Hop(name, 0, name, f"169.254.{guest.ports}.2", f"fd00:{guest.ports}::2")
        back = f"02:00:00:00:00:{guest.ports:02x}"
        guest.commands[router] += [
            f"link set {name}-in address {back}",
            f"address add 169.254.{guest.ports}.1/24 dev {name}",
            f"address add fd00:{guest.ports}::1/64 dev {name}",
            *(f"neighbour add {address} lladdr {back} dev {name}" for address in (hop.via4, hop.via6)),
        ]
        self.adjacency(router, service, hop)

    def own_sids(self, router: str) -> None:
        srv6 = self.nodes[router]["srv6"]
        self.seg6local(router, srv6["end"], "End")
        self.seg6local(router, srv6["decap"]["ipv4"], "End.DX4 nh4 0.0.0.0")
        self.seg6local(router, srv6["decap"]["ipv6"], "End.DT6 table main")
        # The locator is also a micro-SID, so that a workspace may say `format: usid` of the same routers.
        self.seg6local(router, srv6["locator"].split("/")[0], "End flavors next-csid lblen 32 nflen 16", 48)

    def converge(self, cut: set[str]) -> Iterator[str]:
        """What an IGP would come to without the link between these routers, which then drops all."""
        guest = self.guest
        guest.commands.clear()
        guest.labels.clear()
        for router, hops in self.hops.items():
            hops[:] = [hop for hop in hops if {router, hop.to} != cut]
        for target in self.nodes:
            self.routes_to(target)
        yield "nft add table netdev cut; nft delete table netdev cut"
        for port in self.ports.get(frozenset(cut), []):
            hook = f"type filter hook ingress device {port} priority -1; policy drop;"
            yield f"nft 'table netdev cut {{ chain {port} {{ {hook} }}; }}'"
        for router in self.nodes:
            yield batch(f"ip -n {router} -batch -", guest.commands[router])
            yield batch(f"ip -n {router} -M -batch -", guest.labels[router])

    def distances_to(self, target: str) -> dict[str, int]:
        distance: dict[str, int] = {}
        queue = [(0, target)]
        while queue:
            so_far, name = heapq.heappop(queue)
            if name not in distance:
                distance[name] = so_far
                for other, hops in self.hops.items():
                    for hop in hops:
                        if hop.to == name:
                            heapq.heappush(queue, (so_far + hop.igp, other))
        return distance

    def routes_to(self, target: str) -> None:
        node, distance = self.nodes[target], self.distances_to(target)

        def label(router: str) -> int:
            return int(self.nodes[router]["mpls"]["srgb"][0] + node["mpls"]["index"])

        for router in sorted(self.nodes.keys() - {target}):
            hops = [hop for hop in self.hops[router] if hop.igp + distance[hop.to] == distance[router]]
            for prefix in (node["srv6"]["locator"], *node.get("networks", [])):
                vias = (f"nexthop via {hop.via6 if ':' in prefix else hop.via4}" for hop in hops)
                self.guest.commands[router].append(f"route replace {prefix} {' '.join(vias)}")
            swaps = ("" if hop.to == target else f"as {label(hop.to)}" for hop in hops)
            vias = (f"nexthop {swap} via inet {hop.via4}" for swap, hop in zip(swaps, hops, strict=True))
            self.guest.labels[router].append(f"route replace {label(router)} {' '.join(vias)}")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("out", type=Path)
    parser.add_argument("workspaces", type=Path, nargs="+")
    parser.add_argument("--any-ports", action="store_true", help="use free ports, rather than the inventory's")
    parser.add_argument("--converge", nargs="*", help="only write converge.sh, without the link between these")
    args = parser.parse_args()

    guest, wanted = Guest(), {"guest": 0}
    for workspace in args.workspaces:
        inventory = yaml.safe_load((workspace / "network/inventory.yaml").read_text())
        topology = yaml.safe_load((workspace / "network/topology.yaml").read_text())
        network = Network(guest, topology, inventory["defaults"]["platform"] == "frr")
        if args.converge is not None:
            (args.out / "converge.sh").write_text("\n".join(network.converge(set(args.converge))) + "\n")
            return
        routers = inventory["routers"]
        wanted |= {router["name"]: 0 if args.any_ports else router["port"] for router in routers}
    try:
        listeners = {name: socket.create_server(("127.0.0.1", port)) for name, port in wanted.items()}
    except OSError as error:
        raise SystemExit(f"lab: a router's port is not free; is another lab up? {error.strerror}") from None
    ports = {name: listener.getsockname()[1] for name, listener in listeners.items()}

    host_key = (args.out / "host_key.pub").read_text().strip()
    files = guest.files | {
        "network.sh": guest.script(),
        "ports": (f"{name} {port}" for name, port in ports.items()),
        "known_hosts": (f"[127.0.0.1]:{port} {host_key}" for port in ports.values()),
        "forwards": ["".join(f",hostfwd=tcp:127.0.0.1:{ports[name]}-{guest.addresses[name]}:22" for name in ports)],
        "ssh_config": [
            *(f"Host {name}\n  Port {port}" for name, port in ports.items()),
            "Host *\n  HostName 127.0.0.1\n  User root\n  IdentityFile id_ed25519\n  UserKnownHostsFile known_hosts",
            "  BatchMode yes\n  ControlMaster auto\n  ControlPath control-%n\n  ControlPersist 600",
        ],
    }
    for name, lines in files.items():
        (args.out / name).write_text("\n".join(lines) + "\n")


if __name__ == "__main__":
    main()
