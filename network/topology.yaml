# yaml-language-server: $schema=../schemas/topology.json
#
# A made-up European carrier: twelve routers that run both SRv6 and SR-MPLS.
version: 1

affinities: {satellite: 0}

nodes:
  - name: ams
    router_id: 10.255.0.1
    address: "2001:db8:ffff::1"
    tags: [nl]
    location: [52.37, 4.90]
    networks: [10.1.0.0/16, "2001:db8:1::/48"]
    mpls: {index: 1, srgb: [16000, 23999], msd: 10}
    srv6:
      locator: fc00:0:1::/48
      end: "fc00:0:1:e000::"
      decap: {ipv4: "fc00:0:1:e004::", ipv6: "fc00:0:1:e006::"}
      msd: 6

  - name: ber
    router_id: 10.255.0.2
    address: "2001:db8:ffff::2"
    tags: [de]
    location: [52.52, 13.40]
    networks: [10.2.0.0/16, "2001:db8:2::/48"]
    mpls: {index: 2, srgb: [16000, 23999], msd: 10}
    srv6:
      locator: fc00:0:2::/48
      end: "fc00:0:2:e000::"
      decap: {ipv4: "fc00:0:2:e004::", ipv6: "fc00:0:2:e006::"}
      msd: 6

  - name: bru
    router_id: 10.255.0.3
    address: "2001:db8:ffff::3"
    tags: [be]
    location: [50.85, 4.35]
    networks: [10.3.0.0/16, "2001:db8:3::/48"]
    mpls: {index: 3, srgb: [16000, 23999], msd: 10}
    srv6:
      locator: fc00:0:3::/48
      end: "fc00:0:3:e000::"
      decap: {ipv4: "fc00:0:3:e004::", ipv6: "fc00:0:3:e006::"}
      msd: 6

  - name: fra
    router_id: 10.255.0.4
    address: "2001:db8:ffff::4"
    tags: [de]
    location: [50.11, 8.68]
    networks: [10.4.0.0/16, "2001:db8:4::/48"]
    mpls: {index: 4, srgb: [16000, 23999], msd: 10}
    srv6:
      locator: fc00:0:4::/48
      end: "fc00:0:4:e000::"
      decap: {ipv4: "fc00:0:4:e004::", ipv6: "fc00:0:4:e006::"}
      msd: 6

  - name: lis
    router_id: 10.255.0.5
    address: "2001:db8:ffff::5"
    tags: [pt]
    location: [38.72, -9.14]
    networks: [10.5.0.0/16, "2001:db8:5::/48"]
    mpls: {index: 5, srgb: [16000, 23999], msd: 10}
    srv6:
      locator: fc00:0:5::/48
      end: "fc00:0:5:e000::"
      decap: {ipv4: "fc00:0:5:e004::", ipv6: "fc00:0:5:e006::"}
      msd: 6

  - name: lon
    router_id: 10.255.0.6
    address: "2001:db8:ffff::6"
    tags: [uk]
    location: [51.51, -0.13]
    networks: [10.6.0.0/16, "2001:db8:6::/48"]
    mpls: {index: 6, srgb: [16000, 23999], msd: 10}
    srv6:
      locator: fc00:0:6::/48
      end: "fc00:0:6:e000::"
      decap: {ipv4: "fc00:0:6:e004::", ipv6: "fc00:0:6:e006::"}
      msd: 6
    vrfs:
      - name: blue
        import: ["65000:10"]
        export: ["65000:10"]
        networks: [172.16.6.0/24]
        label: 25010
        decap: {ipv4: "fc00:0:6:e010::"}

  - name: mad
    router_id: 10.255.0.7
    address: "2001:db8:ffff::7"
    tags: [es]
    location: [40.42, -3.70]
    networks: [10.7.0.0/16, "2001:db8:7::/48"]
    mpls: {index: 7, srgb: [17000, 24999], msd: 10}
    srv6:
      locator: fc00:0:7::/48
      end: "fc00:0:7:e000::"
      decap: {ipv4: "fc00:0:7:e004::", ipv6: "fc00:0:7:e006::"}
      msd: 6

  - name: mil
    router_id: 10.255.0.8
    address: "2001:db8:ffff::8"
    tags: [it]
    location: [45.46, 9.19]
    networks: [10.8.0.0/16, "2001:db8:8::/48"]
    mpls: {index: 8, srgb: [16000, 23999], msd: 10}
    srv6:
      locator: fc00:0:8::/48
      end: "fc00:0:8:e000::"
      decap: {ipv4: "fc00:0:8:e004::", ipv6: "fc00:0:8:e006::"}
      msd: 6

  - name: par
    router_id: 10.255.0.9
    address: "2001:db8:ffff::9"
    tags: [fr]
    location: [48.86, 2.35]
    networks: [10.9.0.0/16, "2001:db8:9::/48"]
    mpls: {index: 9, srgb: [16000, 23999], msd: 10}
    srv6:
      locator: fc00:0:9::/48
      end: "fc00:0:9:e000::"
      decap: {ipv4: "fc00:0:9:e004::", ipv6: "fc00:0:9:e006::"}
      msd: 6

  - name: prg
    router_id: 10.255.0.10
    address: "2001:db8:ffff::10"
    tags: [cz]
    location: [50.08, 14.44]
    networks: [10.10.0.0/16, "2001:db8:10::/48"]
    mpls: {index: 10, srgb: [16000, 23999], msd: 10}
    srv6:
      locator: fc00:0:10::/48
      end: "fc00:0:10:e000::"
      decap: {ipv4: "fc00:0:10:e004::", ipv6: "fc00:0:10:e006::"}
      msd: 6

  - name: vie
    router_id: 10.255.0.11
    address: "2001:db8:ffff::11"
    tags: [at]
    location: [48.21, 16.37]
    networks: [10.11.0.0/16, "2001:db8:11::/48"]
    mpls: {index: 11, srgb: [16000, 23999], msd: 10}
    srv6:
      locator: fc00:0:11::/48
      end: "fc00:0:11:e000::"
      decap: {ipv4: "fc00:0:11:e004::", ipv6: "fc00:0:11:e006::"}
      msd: 6
    vrfs:
      - name: blue
        import: ["65000:10"]
        export: ["65000:10"]
        networks: [172.16.11.0/24]
        label: 25010
        decap: {ipv4: "fc00:0:11:e010::"}

  - name: zrh
    router_id: 10.255.0.12
    address: "2001:db8:ffff::12"
    tags: [ch]
    location: [47.37, 8.54]
    networks: [10.12.0.0/16, "2001:db8:12::/48"]
    mpls: {index: 12, srgb: [16000, 23999], msd: 10}
    srv6:
      locator: fc00:0:12::/48
      end: "fc00:0:12:e000::"
      decap: {ipv4: "fc00:0:12:e004::", ipv6: "fc00:0:12:e006::"}
      msd: 6
    vrfs:
      - name: blue
        import: ["65000:10"]
        export: ["65000:10"]
        networks: [172.16.12.0/24]
        label: 25010
        decap: {ipv4: "fc00:0:12:e010::"}

links:
  - a: {node: ams, interface: eth1, address: 10.254.0.0/31, label: 15001, sid: "fc00:0:1:e101::"}
    b: {node: ber, interface: eth1, address: 10.254.0.1/31, label: 15001, sid: "fc00:0:2:e101::"}
    igp: 10
    delay: 5.8ms
    bandwidth: 100G
    load: 34%

  - a: {node: ams, interface: eth2, address: 10.254.0.2/31, label: 15002, sid: "fc00:0:1:e102::"}
    b: {node: bru, interface: eth1, address: 10.254.0.3/31, label: 15001, sid: "fc00:0:3:e101::"}
    igp: 10
    delay: 1.8ms
    bandwidth: 100G
    load: 58%

  - a: {node: ams, interface: eth3, address: 10.254.0.4/31, label: 15003, sid: "fc00:0:1:e103::"}
    b: {node: fra, interface: eth1, address: 10.254.0.5/31, label: 15001, sid: "fc00:0:4:e101::"}
    igp: 10
    delay: 3.6ms
    bandwidth: 400G
    load: 22%

  - a: {node: ams, interface: eth4, address: 10.254.0.6/31, label: 15004, sid: "fc00:0:1:e104::"}
    b: {node: lon, interface: eth1, address: 10.254.0.7/31, label: 15001, sid: "fc00:0:6:e101::"}
    igp: 10
    delay: 3.6ms
    bandwidth: 100G
    load: 41%

  - a: {node: ber, interface: eth2, address: 10.254.0.8/31, label: 15002, sid: "fc00:0:2:e102::"}
    b: {node: fra, interface: eth2, address: 10.254.0.9/31, label: 15002, sid: "fc00:0:4:e102::"}
    igp: 10
    delay: 4.3ms
    bandwidth: 100G
    load: 12%

  - a: {node: ber, interface: eth3, address: 10.254.0.10/31, label: 15003, sid: "fc00:0:2:e103::"}
    b: {node: prg, interface: eth1, address: 10.254.0.11/31, label: 15001, sid: "fc00:0:10:e101::"}
    igp: 10
    delay: 2.8ms
    bandwidth: 100G
    load: 76%

  - a: {node: bru, interface: eth2, address: 10.254.0.12/31, label: 15002, sid: "fc00:0:3:e102::"}
    b: {node: par, interface: eth1, address: 10.254.0.13/31, label: 15001, sid: "fc00:0:9:e101::"}
    igp: 10
    delay: 2.6ms
    bandwidth: 100G
    load: 47%

  - a: {node: fra, interface: eth3, address: 10.254.0.14/31, label: 15003, sid: "fc00:0:4:e103::"}
    b: {node: par, interface: eth2, address: 10.254.0.15/31, label: 15002, sid: "fc00:0:9:e102::"}
    igp: 10
    delay: 4.8ms
    bandwidth: 400G
    load: 18%
    srlg: [1]  # one duct east of Paris

  - a: {node: fra, interface: eth4, address: 10.254.0.16/31, label: 15004, sid: "fc00:0:4:e104::"}
    b: {node: prg, interface: eth2, address: 10.254.0.17/31, label: 15002, sid: "fc00:0:10:e102::"}
    igp: 10
    delay: 4.1ms
    bandwidth: 100G
    load: 63%

  - a: {node: fra, interface: eth5, address: 10.254.0.18/31, label: 15005, sid: "fc00:0:4:e105::"}
    b: {node: zrh, interface: eth1, address: 10.254.0.19/31, label: 15001, sid: "fc00:0:12:e101::"}
    igp: 10
    delay: 3.1ms
    bandwidth: 400G
    load: 29%

  # A standby over low-orbit satellites.
  - a: {node: lis, interface: eth1, address: 10.254.0.20/31, label: 15001, sid: "fc00:0:5:e101::"}
    b: {node: lon, interface: eth2, address: 10.254.0.21/31, label: 15002, sid: "fc00:0:6:e102::"}
    igp: 20
    delay: 28ms
    bandwidth: 1G
    load: 8%
    affinity: [satellite]

  - a: {node: lis, interface: eth2, address: 10.254.0.22/31, label: 15002, sid: "fc00:0:5:e102::"}
    b: {node: mad, interface: eth1, address: 10.254.0.23/31, label: 15001, sid: "fc00:0:7:e101::"}
    igp: 10
    delay: 5ms
    bandwidth: 10G
    load: 38%

  - a: {node: lon, interface: eth3, address: 10.254.0.24/31, label: 15003, sid: "fc00:0:6:e103::"}
    b: {node: par, interface: eth3, address: 10.254.0.25/31, label: 15003, sid: "fc00:0:9:e103::"}
    igp: 10
    delay: 3.4ms
    bandwidth: 100G
    load: 52%

  - a: {node: mad, interface: eth2, address: 10.254.0.26/31, label: 15002, sid: "fc00:0:7:e102::"}
    b: {node: mil, interface: eth1, address: 10.254.0.27/31, label: 15001, sid: "fc00:0:8:e101::"}
    igp: 20
    delay: 11.9ms
    bandwidth: 10G
    load: 26%

  - a: {node: mad, interface: eth3, address: 10.254.0.28/31, label: 15003, sid: "fc00:0:7:e103::"}
    b: {node: par, interface: eth4, address: 10.254.0.29/31, label: 15004, sid: "fc00:0:9:e104::"}
    igp: 10
    delay: 10.5ms
    bandwidth: 100G
    load: 82%

  - a: {node: mil, interface: eth2, address: 10.254.0.30/31, label: 15002, sid: "fc00:0:8:e102::"}
    b: {node: vie, interface: eth1, address: 10.254.0.31/31, label: 15001, sid: "fc00:0:11:e101::"}
    igp: 10
    delay: 6.3ms
    bandwidth: 10G
    load: 44%

  - a: {node: mil, interface: eth3, address: 10.254.0.32/31, label: 15003, sid: "fc00:0:8:e103::"}
    b: {node: zrh, interface: eth2, address: 10.254.0.33/31, label: 15002, sid: "fc00:0:12:e102::"}
    igp: 10
    delay: 2.2ms
    bandwidth: 100G
    load: 31%

  - a: {node: par, interface: eth5, address: 10.254.0.34/31, label: 15005, sid: "fc00:0:9:e105::"}
    b: {node: zrh, interface: eth3, address: 10.254.0.35/31, label: 15003, sid: "fc00:0:12:e103::"}
    igp: 10
    delay: 4.9ms
    bandwidth: 100G
    load: 66%
    srlg: [1]  # one duct east of Paris

  - a: {node: prg, interface: eth3, address: 10.254.0.36/31, label: 15003, sid: "fc00:0:10:e103::"}
    b: {node: vie, interface: eth2, address: 10.254.0.37/31, label: 15002, sid: "fc00:0:11:e102::"}
    igp: 10
    delay: 2.5ms
    bandwidth: 100G
    load: 15%

  # An old leased line, and still the IGP's choice between the two.
  - a: {node: vie, interface: eth3, address: 10.254.0.38/31, label: 15003, sid: "fc00:0:11:e103::"}
    b: {node: zrh, interface: eth4, address: 10.254.0.39/31, label: 15004, sid: "fc00:0:12:e104::"}
    igp: 10
    delay: 6ms
    bandwidth: 100M
    load: 94%

services:
  - {name: fw-fra, type: firewall, node: fra, sid: "fc00:0:4:f001::", label: 15901, capacity: 40G}
  - {name: fw-mil, type: firewall, node: mil, sid: "fc00:0:8:f001::", label: 15901, capacity: 40G}
  - {name: ids-ber, type: ids, node: ber, sid: "fc00:0:2:f002::", label: 15902, capacity: 40G}
  - {name: ids-par, type: ids, node: par, sid: "fc00:0:9:f002::", label: 15902, capacity: 40G}
