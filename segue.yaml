# yaml-language-server: $schema=schemas/settings.json
#
# This repository is itself a workspace. Its files are in the default places: network/ and intents/.
version: 1

defaults:
  affinity: {exclude_any: [satellite]}
