# Fails a build whose router has findings that its baseline lacks, or is worse than the target branch's.
#
# Copy this into your project as ci/dtn-cosim.yml. In HDTN's own .gitlab-ci.yml, add:
#
#   include:
#     - local: ci/dtn-cosim.yml
#       inputs:
#         baseline: routing-baseline.json
#         dtn-cosim-binary: <the URL or the path of the wheel or the archive>
#         stage: test-stage
#         tags: [docker, linux-x86]
#         needs: [build-default]
#         rules:
#           - if: $CI_PIPELINE_SOURCE == 'merge_request_event'
#
# That job is called dtn-cosim-auto-routing-baseline.json. Give it `parallel: N`, and each copy does its
# share. In a `parallel: matrix`, each copy does the whole.
#
# To judge a merge request against its target branch, add a job that builds the commit
# $CI_MERGE_REQUEST_DIFF_BASE_SHA into another folder. Name that job in `needs`, give its router as `against`,
# and give no baseline. If the masked variable DTN_COSIM_TOKEN holds an access token with the scope `api`, the
# summary becomes a comment on the merge request.
spec:
  inputs:
    name:
      description: The start of the job's name, which goes on with the algorithm and the baseline
      default: dtn-cosim
    router:
      description: The path of the router binary, an artifact of a job in `needs`
      default: build/module/router/hdtn-router
    configs:
      description: A deployment's configs or their folders, with spaces between; the job then runs `config check`, and needs no router
      default: ""
    configs-plan:
      description: The contact plan of that deployment
      default: ""
    hdtn-release:
      description: The release of HDTN that is to read those configs
      default: 1.3.1
    whole-nodes:
      description: Whether `router` and `against` name hdtn-one-process, to be judged as whole nodes
      type: boolean
      default: false
    algorithm:
      description: cgr or cmr; auto is the baseline's, or else cgr
      options: [auto, cgr, cmr]
      default: auto
    baseline:
      description: A file from `validate --write-baseline`, which has all settings; with none, every finding fails
      default: ""
    against:
      description: The path of the target branch's build, to judge the router against in place of a baseline
      default: ""
    accept-mixed:
      description: Pass a mixed verdict whose totals are better
      type: boolean
      default: false
    random:
      description: How many random plans to add, in place of the baseline's number
      default: ""
    witnesses:
      description: How many findings get a minimal plan, the new ones first
      default: "5"
    reference:
      description: The path of another build; the job fails if the router has become slower than that
      default: ""
    speed-plan:
      description: The contact plan on which the two are timed
      default: module/router/contact_plans/10nodes.json
    max-slowdown:
      description: How many times as long as the reference the router may take
      default: "1.5"
    packages:
      description: The packages of the libraries that the router loads; empty if they are there
      default: libzmq3-dev libboost-all-dev
    dtn-cosim-version:
      description: The job runs with this version and no other
      default: 0.3.0
    dtn-cosim-binary:
      description: The release's wheel or archive, or the program, as a URL or a path
      default: ""
    dtn-cosim-git:
      description: The URL of the dtn-cosim repository, to build it from if there is no other way
      default: ""
    dtn-cosim-rev:
      description: The commit to build; by default the newest, which must have that version
      default: ""
    image:
      description: Of the distribution on which the router was built, with Rust unless there is a dtn-cosim-binary
      default: rust:1-bookworm
    stage:
      default: test
    tags:
      description: Those of the runner
      type: array
      default: []
    needs:
      description: The job that builds the router
      type: array
      default: [{ job: build, optional: true }, { job: build-default, optional: true }]
    rules:
      type: array
      default: [{ when: on_success }]
---
$[[ inputs.name ]]-$[[ inputs.algorithm ]]-$[[ inputs.baseline ]]:
  stage: $[[ inputs.stage ]]
  image: $[[ inputs.image ]]
  tags: $[[ inputs.tags ]]
  needs: $[[ inputs.needs ]]
  rules: $[[ inputs.rules ]]
  variables:
    ROUTER: $[[ inputs.router ]]
    CONFIGS: $[[ inputs.configs ]]
    CONFIGS_PLAN: $[[ inputs.configs-plan ]]
    HDTN_RELEASE: $[[ inputs.hdtn-release ]]
    WHOLE_NODES: whole=$[[ inputs.whole-nodes ]]
    ALGORITHM: $[[ inputs.algorithm ]]
    BASELINE: $[[ inputs.baseline ]]
    AGAINST: $[[ inputs.against ]]
    ACCEPT_MIXED: accept=$[[ inputs.accept-mixed ]]
    RANDOM_PLANS: $[[ inputs.random ]]
    WITNESSES: $[[ inputs.witnesses ]]
    REFERENCE: $[[ inputs.reference ]]
    SPEED_PLAN: $[[ inputs.speed-plan ]]
    MAX_SLOWDOWN: $[[ inputs.max-slowdown ]]
    PACKAGES: $[[ inputs.packages ]]
    DTN_COSIM_VERSION: $[[ inputs.dtn-cosim-version ]]
    DTN_COSIM_BINARY: $[[ inputs.dtn-cosim-binary ]]
    DTN_COSIM_GIT: $[[ inputs.dtn-cosim-git ]]
    DTN_COSIM_REV: $[[ inputs.dtn-cosim-rev ]]
  cache:
    key: dtn-cosim-$[[ inputs.dtn-cosim-version ]]-$[[ inputs.dtn-cosim-rev ]]
    paths: [.dtn-cosim-tools]
    when: always
  script:
    - if [ -n "$PACKAGES" ] && [ -z "$CONFIGS" ]; then apt-get update && apt-get install -y $PACKAGES; fi
    - |
      export PATH="$PWD/.dtn-cosim-tools/bin:$PATH"
      if [ -n "$DTN_COSIM_BINARY" ]; then
        unpacked=$(mktemp -d)
        case "$DTN_COSIM_BINARY" in http://* | https://*)
          name="${DTN_COSIM_BINARY%%[?]*}"
          curl --fail --silent --show-error --location --output "$unpacked/${name##*/}" "$DTN_COSIM_BINARY"
          DTN_COSIM_BINARY="$unpacked/${name##*/}"
        esac
        case "$DTN_COSIM_BINARY" in
          *.tar.gz) tar -xzf "$DTN_COSIM_BINARY" -C "$unpacked"; set -- "$unpacked"/*/bin/dtn-cosim ;;
          *.whl)
            python3 -m zipfile -e "$DTN_COSIM_BINARY" "$unpacked" || unzip -qo "$DTN_COSIM_BINARY" -d "$unpacked"
            set -- "$unpacked"/*.data/scripts/dtn-cosim ;;
          *) set -- "$DTN_COSIM_BINARY" ;;
        esac
        install -D -m 755 "$1" .dtn-cosim-tools/bin/dtn-cosim
      elif [ "$(dtn-cosim --version 2>/dev/null)" != "dtn-cosim $DTN_COSIM_VERSION" ]; then
        : "${DTN_COSIM_GIT:?give the input dtn-cosim-git, or dtn-cosim-binary}"
        cargo install --locked --force --root .dtn-cosim-tools --git "$DTN_COSIM_GIT" \
          ${DTN_COSIM_REV:+--rev "$DTN_COSIM_REV"} "dtn-cosim@$DTN_COSIM_VERSION"
        hash -r
      fi
      if [ "$(dtn-cosim --version)" != "dtn-cosim $DTN_COSIM_VERSION" ]; then
        echo "This job is pinned to dtn-cosim $DTN_COSIM_VERSION, and has $(dtn-cosim --version)." >&2
        exit 2
      fi
    - |
      if [ -n "$CONFIGS" ]; then
        exec dtn-cosim config check "$CONFIGS_PLAN" $CONFIGS --release "$HDTN_RELEASE" --junit dtn-cosim-junit.xml
      fi
      # GitLab refuses a variable that is a bare boolean, so those have a prefix.
      [ "$ACCEPT_MIXED" = accept=true ] || ACCEPT_MIXED=""
      for binary in "$ROUTER" ${AGAINST:+"$AGAINST"}; do [ -x "$binary" ] || chmod +x "$binary" || true; done
      if [ "$ALGORITHM" = auto ] && grep -Eqs '"algorithm": *"cmr"' "$BASELINE"; then ALGORITHM=cmr; fi
      prefix=""
      [ "$WHOLE_NODES" != whole=true ] || prefix=whole:
      suffix=":$ALGORITHM"
      [ "$ALGORITHM" != auto ] || suffix=""
      # A matrix numbers its jobs too, but only `parallel: N` puts the numbers at the end of the name.
      shard="${CI_NODE_INDEX:-1}/${CI_NODE_TOTAL:-1}"
      case "${CI_JOB_NAME:-}" in *" $shard") ;; *) shard=1/1 ;; esac
      status=0
      dtn-cosim validate --router "$prefix$ROUTER$suffix" ${BASELINE:+--baseline "$BASELINE"} \
        ${AGAINST:+--against "$prefix$AGAINST$suffix"} ${ACCEPT_MIXED:+--accept-mixed} \
        ${RANDOM_PLANS:+--random "$RANDOM_PLANS"} --shard "$shard" --witnesses "$WITNESSES" \
        --out dtn-cosim-findings --junit dtn-cosim-junit.xml --markdown dtn-cosim-summary.md || status=$?
      if [ -f dtn-cosim-findings/findings.json ] || [ -f dtn-cosim-findings/verdict.json ]; then
        dtn-cosim report dtn-cosim-findings
      fi
      if [ -n "${DTN_COSIM_TOKEN:-}" ] && [ -n "${CI_MERGE_REQUEST_IID:-}" ]; then
        curl --fail --silent --show-error --output /dev/null --header "PRIVATE-TOKEN: $DTN_COSIM_TOKEN" \
          --data-urlencode body@dtn-cosim-summary.md \
          "$CI_API_V4_URL/projects/$CI_MERGE_REQUEST_PROJECT_ID/merge_requests/$CI_MERGE_REQUEST_IID/notes" ||
          echo "The summary could not be added to the merge request." >&2
      fi
      if [ "$status" = 3 ] && ldd "$ROUTER" ${AGAINST:+"$AGAINST"} 2>&1 | grep 'not found' >&2; then
        echo "The router needs these libraries. Set the input image to the distribution on which it was built," \
          "and the input packages to the packages that have them." >&2
      fi
      [ "$status" = 0 ] || exit "$status"
      if [ -n "$REFERENCE" ]; then
        [ -x "$REFERENCE" ] || chmod +x "$REFERENCE" || true
        dtn-cosim compare "$SPEED_PLAN" --router "$prefix$REFERENCE$suffix" --router "$prefix$ROUTER$suffix" \
          --max-slowdown "$MAX_SLOWDOWN"
      fi
  artifacts:
    when: always
    expose_as: Routing findings
    paths: [dtn-cosim-summary.md, dtn-cosim-findings/report.html, dtn-cosim-findings/]
    reports:
      junit: dtn-cosim-junit.xml
