# yaml-language-server: $schema=../schemas/intents.json
version: 1

intents:
  # The IGP would take the 100M leased line. One more SID takes the traffic round it.
  - name: blue-replication
    description: Tenant blue's database, Vienna to Zurich
    match: {vrf: blue, src: 172.16.11.0/24, dst: 172.16.12.0/24}
    qos: {min_bandwidth: 200M}
