# Four FRR routers for the lab. IS-IS takes osl to sto directly.
version: 1
nodes:
  - {name: cph, router_id: 10.255.0.21, networks: [10.21.0.0/16], mpls: {index: 21}}
  - {name: hel, router_id: 10.255.0.22, networks: [10.22.0.0/16], mpls: {index: 22}}
  - {name: osl, router_id: 10.255.0.23, networks: [10.23.0.0/16], mpls: {index: 23}}
  - {name: sto, router_id: 10.255.0.24, networks: [10.24.0.0/16], mpls: {index: 24}}
links:
  - {a: {node: osl, interface: eth1, address: 10.254.1.0/31}, b: {node: sto, interface: eth1, address: 10.254.1.1/31}, igp: 10}
  - {a: {node: osl, interface: eth2, address: 10.254.1.2/31}, b: {node: cph, interface: eth1, address: 10.254.1.3/31}, igp: 10}
  - {a: {node: cph, interface: eth2, address: 10.254.1.4/31}, b: {node: hel, interface: eth1, address: 10.254.1.5/31}, igp: 10}
  - {a: {node: hel, interface: eth2, address: 10.254.1.6/31}, b: {node: sto, interface: eth2, address: 10.254.1.7/31}, igp: 15}
  - {a: {node: cph, interface: eth3, address: 10.254.1.8/31}, b: {node: sto, interface: eth3, address: 10.254.1.9/31}, igp: 10}
services:
  - {name: guard-cph, type: guard, node: cph, sid: "fc00:0:21:f001::", label: 14901}
  - {name: guard-hel, type: guard, node: hel, sid: "fc00:0:22:f001::", label: 14901}
