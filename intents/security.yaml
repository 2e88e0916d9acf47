# yaml-language-server: $schema=../schemas/intents.json
version: 1

intents:
  # No router is named: the headend and the endpoint are those that hold `src` and `dst`.
  # segue picks the best pair of instances. With none left, this traffic is dropped rather than let round them.
  - name: web
    description: Zurich offices to the web tier, through a firewall and then an IDS
    match:
      src: 10.12.0.0/16
      dst: 10.1.0.0/24
      protocol: tcp
      dst_port: [80, 443]
    via: [firewall, ids]
    qos: {max_delay: 20ms}

  # This overlaps `web`, and neither lies inside the other, so one of them needs a priority.
  - name: quarantine
    description: An infected host, cut off at its own router
    kind: block
    match: {src: 10.12.66.6}
    priority: 100
