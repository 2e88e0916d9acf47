version: 1
defaults:
  platform: frr
  host: 127.0.0.1
  user: root
  identity_file: ../../../.lab/id_ed25519
  known_hosts: ../../../.lab/known_hosts
routers:
  - {name: cph, port: 22221}
  - {name: hel, port: 22222}
  - {name: osl, port: 22223}
  - {name: sto, port: 22224}
