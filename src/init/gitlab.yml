# Plans each merge request, applies each merge, and looks for drift. In the project's settings:
#
# 1. Protect the branch @BRANCH@, and require that pipelines succeed.
# 2. Add the variable SEGUE_SSH_KEY, of type File, protected, for the environment `network`: the private key for the
#    routers. Being protected is what keeps it from merge requests.
# 3. Set the variables SEGUE_GIT and SEGUE_REV: the git URL and the commit to build segue from.
# 4. For the plan as a comment, add SEGUE_COMMENT_TOKEN: a project access token with the Reporter role and `api`.
# 5. Add a pipeline schedule on @BRANCH@, and a protected runner that can reach the routers.

default:
  image: rust:1
  cache:
    key: segue-$SEGUE_REV
    paths: [.segue]

.segue:
  before_script:
    - export PATH="$CI_PROJECT_DIR/.segue/bin:$PATH"
    - command -v segue || cargo install --locked --root "$CI_PROJECT_DIR/.segue" --git "${SEGUE_GIT:?}" --rev "${SEGUE_REV:?}" segue
    - cd "@FOLDER@"

.routers:
  before_script:
    - !reference [.segue, before_script]
    - install -D -m 600 "${SEGUE_SSH_KEY:?}" ~/.ssh/segue
  after_script:
    - rm -f ~/.ssh/segue

plan:
  extends: .segue
  rules:
    - if: $CI_PIPELINE_SOURCE == "merge_request_event"
  variables:
    GIT_DEPTH: 0
  script:
    - segue plan --base "$CI_MERGE_REQUEST_DIFF_BASE_SHA" --format markdown >"$CI_PROJECT_DIR/plan.md"
  after_script:
    - >-
      test -z "$SEGUE_COMMENT_TOKEN" ||
      curl --fail --silent --output /dev/null --header "PRIVATE-TOKEN: $SEGUE_COMMENT_TOKEN" --data-urlencode body@plan.md
      "$CI_API_V4_URL/projects/$CI_MERGE_REQUEST_PROJECT_ID/merge_requests/$CI_MERGE_REQUEST_IID/notes"
  artifacts:
    when: always
    paths: [plan.md]

apply:
  extends: .routers
  rules:
    - if: $CI_PIPELINE_SOURCE == "push" && $CI_COMMIT_BRANCH == "@BRANCH@" && $CI_COMMIT_REF_PROTECTED == "true"
  environment: network
  resource_group: segue-apply
  script:
    # The branch as it is now, so that a run that comes late does not put back an older revision.
    - git fetch --quiet origin "@BRANCH@"
    - git checkout --quiet FETCH_HEAD
    - segue apply --yes

drift:
  extends: .routers
  rules:
    - if: $CI_PIPELINE_SOURCE == "schedule" && $CI_COMMIT_BRANCH == "@BRANCH@" && $CI_COMMIT_REF_PROTECTED == "true"
  environment:
    name: network
    action: verify
  script:
    - segue plan --live --exit-code
