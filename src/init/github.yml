# Plans each pull request, applies each merge, and looks for drift. In the repository's settings:
#
# 1. Protect the branch @BRANCH@, and require pull requests and the `plan` check.
# 2. Make the environment `network`, and limit it to protected branches. That is what keeps the key from other jobs.
# 3. Give that environment, and not the repository, the secret SEGUE_SSH_KEY: the private key for the routers.
# 4. Set the variables SEGUE_GIT and SEGUE_REV: the git URL and the commit to build segue from.
# 5. Give `apply` and `drift` a runner that can reach the routers, and that pull requests cannot use.
name: segue

on:
  pull_request:
  push:
    branches: ["@BRANCH@"]
  schedule:
    - cron: "17 * * * *"

permissions:
  contents: read

defaults:
  run:
    shell: bash
    working-directory: "@FOLDER@"

jobs:
  plan:
    if: github.event_name == 'pull_request'
    runs-on: ubuntu-latest
    permissions:
      contents: read
      pull-requests: write
    steps:
      - uses: actions/checkout@v4
        with:
          # The checkout is the pull request merged into its base, which is the first parent.
          fetch-depth: 2
          persist-credentials: false
      - uses: ./.github/actions/segue
        with:
          git: ${{ vars.SEGUE_GIT }}
          rev: ${{ vars.SEGUE_REV }}
      - name: Check and plan
        run: segue plan --base HEAD^1 --format markdown | tee "$RUNNER_TEMP/plan.md" >>"$GITHUB_STEP_SUMMARY"
      - name: Comment
        # A fork's token cannot write, so there the plan is in the job's summary alone.
        if: ${{ !cancelled() && github.event.pull_request.head.repo.full_name == github.repository }}
        env:
          GH_TOKEN: ${{ github.token }}
          NUMBER: ${{ github.event.pull_request.number }}
        run: gh pr comment "$NUMBER" --edit-last --create-if-none --body-file "$RUNNER_TEMP/plan.md"

  apply:
    if: github.event_name == 'push'
    runs-on: ubuntu-latest
    environment: network
    concurrency:
      group: segue-apply
      cancel-in-progress: false
    steps:
      - uses: actions/checkout@v4
        with:
          # The branch as it is now, so that a run that comes late does not put back an older revision.
          ref: "@BRANCH@"
          persist-credentials: false
      - uses: ./.github/actions/segue
        with:
          git: ${{ vars.SEGUE_GIT }}
          rev: ${{ vars.SEGUE_REV }}
          ssh-key: ${{ secrets.SEGUE_SSH_KEY }}
      # With `exec`, cancelling the job reaches segue, which then rolls back.
      - run: exec segue apply --yes
      - if: always()
        run: rm -f ~/.ssh/segue

  drift:
    if: github.event_name == 'schedule'
    runs-on: ubuntu-latest
    environment: network
    steps:
      - uses: actions/checkout@v4
        with:
          ref: "@BRANCH@"
          persist-credentials: false
      - uses: ./.github/actions/segue
        with:
          git: ${{ vars.SEGUE_GIT }}
          rev: ${{ vars.SEGUE_REV }}
          ssh-key: ${{ secrets.SEGUE_SSH_KEY }}
      - run: segue plan --live --exit-code --format markdown | tee -a "$GITHUB_STEP_SUMMARY"
      - if: always()
        run: rm -f ~/.ssh/segue
