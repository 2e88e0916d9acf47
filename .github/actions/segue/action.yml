name: Set up segue
description: Puts segue on the path and, on a protected branch, its key for the routers in ~/.ssh/segue.

inputs:
  git:
    description: The git URL to build segue from. Not needed if the runner has segue, or if this action is used from segue's own repository.
    default: ""
  rev:
    description: The commit to build.
    default: ""
  ssh-key:
    description: The private key for the routers.
    default: ""

runs:
  using: composite
  steps:
    - if: inputs.rev != ''
      uses: actions/cache@v4
      with:
        path: ${{ runner.temp }}/segue
        key: segue-${{ runner.os }}-${{ runner.arch }}-${{ inputs.rev }}

    - name: Build segue
      shell: bash
      env:
        SOURCE: ${{ inputs.git }}
        REV: ${{ inputs.rev }}
      run: |
        root=$RUNNER_TEMP/segue own=$GITHUB_ACTION_PATH/../../..
        echo "$root/bin" >>"$GITHUB_PATH"
        if [[ -x $root/bin/segue ]]; then
          exit 0
        elif [[ -n $SOURCE && -n $REV ]]; then
          cargo install --locked --root "$root" --git "$SOURCE" --rev "$REV" segue
        elif grep -qsx 'name = "segue"' "$own/Cargo.toml"; then
          cargo install --locked --root "$root" --path "$own"
        elif ! command -v segue; then
          echo "::error::Give this action the git URL and the commit to build segue from: set SEGUE_GIT and SEGUE_REV."
          exit 1
        fi

    - name: Install the key
      if: inputs.ssh-key != ''
      shell: bash
      env:
        KEY: ${{ inputs.ssh-key }}
      run: |
        if [[ $GITHUB_REF_PROTECTED != true ]]; then
          echo "::error::$GITHUB_REF_NAME is not a protected branch, so this job may not have the routers' key."
          exit 1
        fi
        mkdir -p ~/.ssh
        (umask 077 && printf '%s\n' "$KEY" >~/.ssh/segue)
