# yaml-language-server: $schema=../schemas/topology.json
#
# A made-up network. `segue topology import` or `segue topology collect` gives you your own.
version: 1

affinities: {satellite: 0}

nodes:
  - name: zrh
    router_id: 10.255.0.1
    location: [47.37, 8.54]
    networks: [10.1.0.0/16]
    srv6: {locator: "fc00:0:1::/48", end: "fc00:0:1:e000::", decap: {ipv4: "fc00:0:1:e004::"}}
  - name: fra
    router_id: 10.255.0.2
    location: [50.11, 8.68]
    networks: [10.2.0.0/16]
    srv6: {locator: "fc00:0:2::/48", end: "fc00:0:2:e000::", decap: {ipv4: "fc00:0:2:e004::"}}
  - name: par
    router_id: 10.255.0.3
    location: [48.86, 2.35]
    networks: [10.3.0.0/16]
    srv6: {locator: "fc00:0:3::/48", end: "fc00:0:3:e000::", decap: {ipv4: "fc00:0:3:e004::"}}
  - name: ams
    router_id: 10.255.0.4
    location: [52.37, 4.90]
    networks: [10.4.0.0/16]
    srv6: {locator: "fc00:0:4::/48", end: "fc00:0:4:e000::", decap: {ipv4: "fc00:0:4:e004::"}}

links:
  - {a: {node: zrh, interface: eth1}, b: {node: fra, interface: eth1}, igp: 10, delay: 3ms, bandwidth: 100G}
  - {a: {node: fra, interface: eth2}, b: {node: ams, interface: eth1}, igp: 10, delay: 4ms, bandwidth: 100G}
  - {a: {node: zrh, interface: eth2}, b: {node: par, interface: eth1}, igp: 10, delay: 5ms, bandwidth: 10G}
  - {a: {node: par, interface: eth2}, b: {node: ams, interface: eth2}, igp: 15, delay: 4ms, bandwidth: 10G}
  - {a: {node: zrh, interface: eth3}, b: {node: ams, interface: eth3}, igp: 15, delay: 280ms, affinity: [satellite]}

services:
  - {name: fw-fra, type: firewall, node: fra, sid: "fc00:0:2:f001::"}
  - {name: fw-par, type: firewall, node: par, sid: "fc00:0:3:f001::"}
