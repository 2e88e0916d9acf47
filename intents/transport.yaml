# yaml-language-server: $schema=../schemas/intents.json
version: 1

intents:
  # `protect` adds a standby path that shares no link with the first.
  - name: voice
    description: Calls from Madrid to Frankfurt, by the least delay
    match: {src: 10.7.0.0/16, dst: 10.4.0.0/16, dscp: ef}
    optimize: delay
    protect: link

  # The satellite link is the shortest way, but the defaults in segue.yaml rule it out.
  - name: backup
    description: Nightly backups from Lisbon, over SR-MPLS
    from: lis
    match: {dst: 10.6.8.0/24}
    dataplane: sr-mpls
    qos: {reserve: 5G}
