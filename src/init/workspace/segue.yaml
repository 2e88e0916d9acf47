# yaml-language-server: $schema=schemas/settings.json
version: 1

topology: network/topology.yaml
inventory: network/inventory.yaml
intents: intents

# These apply where an intent is silent.
defaults:
  affinity: {exclude_any: [satellite]}
