# yaml-language-server: $schema=../schemas/inventory.json
#
# Every headend is listed here. No secret belongs in this file.
version: 1

defaults:
  platform: linux   # or frr, iosxr, junos, i2rs
  user: segue
  identity_file: ~/.ssh/segue
  known_hosts: network/known_hosts

routers:
  - {name: zrh, host: 127.0.0.1, port: 2201}
