# yaml-language-server: $schema=../schemas/intents.json
version: 1

intents:
  # segue finds the routers from the addresses, and picks the better firewall.
  - name: web
    description: Offices to the web tier, through a firewall
    match: {src: 10.1.0.0/16, dst: 10.4.0.0/24, protocol: tcp, dst_port: 443}
    via: [firewall]
    qos: {max_delay: 20ms}

  - name: voice
    description: Calls, by the least delay, with a standby path
    match: {src: 10.1.0.0/16, dst: 10.4.8.0/24, dscp: ef}
    optimize: delay
    protect: link
