# yaml-language-server: $schema=../schemas/inventory.json
#
# These are the lab's routers. `tests/lab/lab up` starts them, and makes the two files in .lab/.
version: 1

defaults:
  platform: linux
  host: 127.0.0.1
  user: root
  identity_file: .lab/id_ed25519
  known_hosts: .lab/known_hosts

routers:
  - {name: ams, port: 22201, groups: [west]}
  - {name: ber, port: 22202, groups: [central]}
  - {name: bru, port: 22203, groups: [west]}
  - {name: fra, port: 22204, groups: [central]}
  - {name: lis, port: 22205, groups: [west]}
  - {name: lon, port: 22206, groups: [west]}
  - {name: mad, port: 22207, groups: [west]}
  - {name: mil, port: 22208, groups: [central]}
  - {name: par, port: 22209, groups: [west]}
  - {name: prg, port: 22210, groups: [central]}
  - {name: vie, port: 22211, groups: [central]}
  - {name: zrh, port: 22212, groups: [central]}
