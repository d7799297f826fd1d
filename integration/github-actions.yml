# Fails a build whose router has findings that its baseline lacks, or is worse than the target branch's.
#
# Save this as .github/workflows/dtn-cosim.yml, upload the router as an artifact, and add a job. Its
# `needs` and `if` say when this one runs.
#
#   routing:
#     needs: build
#     uses: ./.github/workflows/dtn-cosim.yml
#     with:
#       artifact: hdtn-router
#       baseline: routing-baseline.json
#       dtn-cosim-binary: <the URL or the path of the wheel or the archive>
#
# To judge a pull request against its target branch, run your build job for that branch too, with
# `ref: <the pull request's base.sha>` on its checkout. Give its artifact as `against-artifact`, and no baseline.
name: dtn-cosim

on:
  workflow_call:
    inputs:
      artifact:
        description: The artifact that holds the router binary
        type: string
        default: ""
      router:
        description: The binary's path within the artifact
        type: string
        default: hdtn-router
      configs:
        description: A deployment's configs or their folders, with spaces between; the job then runs `config check`, and needs no router
        type: string
        default: ""
      configs-plan:
        description: The contact plan of that deployment
        type: string
        default: ""
      hdtn-release:
        description: The release of HDTN that is to read those configs
        type: string
        default: 1.3.1
      whole-nodes:
        description: Whether `router` and `against` name hdtn-one-process, to be judged as whole nodes
        type: boolean
        default: false
      algorithm:
        description: cgr or cmr; auto is the baseline's, or else cgr
        type: string
        default: auto
      baseline:
        description: A file from `validate --write-baseline`, which has all settings; with none, every finding fails
        type: string
        default: ""
      against-artifact:
        description: The artifact that holds the target branch's build, to judge the router against in place of a baseline
        type: string
        default: ""
      against:
        description: That build's path within against-artifact, by default the same as the router's; or else within the router's artifact
        type: string
        default: ""
      accept-mixed:
        description: Pass a mixed verdict whose totals are better
        type: boolean
        default: false
      random:
        description: How many random plans to add, or -1 for the baseline's number
        type: number
        default: -1
      witnesses:
        description: How many findings get a minimal plan, the new ones first
        type: string
        default: "5"
      reference:
        description: The path of another build within the artifact; the job fails if the router has become slower than that
        type: string
        default: ""
      speed-plan:
        description: The contact plan on which the two are timed
        type: string
        default: module/router/contact_plans/10nodes.json
      max-slowdown:
        description: How many times as long as the reference the router may take
        type: string
        default: "1.5"
      packages:
        description: The packages of the libraries that the router loads; empty if they are there
        type: string
        default: libzmq3-dev libboost-all-dev
      dtn-cosim-version:
        description: The job runs with this version and no other
        type: string
        default: 0.3.0
      dtn-cosim-binary:
        description: The release's wheel or archive, or the program, as a URL or a path in the artifact or the checkout
        type: string
        default: ""
      dtn-cosim-git:
        description: The URL of the dtn-cosim repository, to build it from if there is no other way
        type: string
        default: ""
      dtn-cosim-rev:
        description: The commit to build; by default the newest, which must have that version
        type: string
        default: ""
      runner:
        description: The runner's label, or a JSON list of its labels
        type: string
        default: ubuntu-latest
      shard:
        description: Which part of the validation this call does, from 1 to `shards`
        type: number
        default: 1
      shards:
        type: number
        default: 1

jobs:
  validate:
    runs-on: ${{ startsWith(inputs.runner, '[') && fromJSON(inputs.runner) || inputs.runner }}
    env:
      ARTIFACT: ${{ inputs.artifact }}
      ROUTER: router-artifact/${{ inputs.router }}
      CONFIGS: ${{ inputs.configs }}
      CONFIGS_PLAN: ${{ inputs.configs-plan }}
      HDTN_RELEASE: ${{ inputs.hdtn-release }}
      WHOLE_NODES: ${{ inputs.whole-nodes }}
      ALGORITHM: ${{ inputs.algorithm }}
      BASELINE: ${{ inputs.baseline }}
      AGAINST_ARTIFACT: ${{ inputs.against-artifact }}
      AGAINST: ${{ inputs.against }}
      ACCEPT_MIXED: ${{ inputs.accept-mixed }}
      RANDOM_PLANS: ${{ inputs.random }}
      WITNESSES: ${{ inputs.witnesses }}
      REFERENCE: ${{ inputs.reference }}
      SPEED_PLAN: ${{ inputs.speed-plan }}
      MAX_SLOWDOWN: ${{ inputs.max-slowdown }}
      PACKAGES: ${{ inputs.packages }}
      DTN_COSIM_VERSION: ${{ inputs.dtn-cosim-version }}
      DTN_COSIM_BINARY: ${{ inputs.dtn-cosim-binary }}
      DTN_COSIM_GIT: ${{ inputs.dtn-cosim-git }}
      DTN_COSIM_REV: ${{ inputs.dtn-cosim-rev }}
      SHARD: ${{ inputs.shard }}/${{ inputs.shards }}
    steps:
      - name: Name the findings
        # Each call needs an artifact of its own, and a name may have no slash.
        run: |
          standard="$BASELINE$AGAINST_ARTIFACT$AGAINST$CONFIGS_PLAN"
          name=$(printf %s "dtn-cosim-$ARTIFACT-$ALGORITHM-${SHARD%/*}${standard:+-$standard}" | tr -c 'A-Za-z0-9.-' _)
          [ "$ROUTER" = router-artifact/hdtn-router ] || name="$name-$(printf %s "${ROUTER#*/}" | tr -c 'A-Za-z0-9.-' _)"
          echo "FINDINGS=$name" >> "$GITHUB_ENV"
      - uses: actions/checkout@v4
      - uses: actions/download-artifact@v4
        if: inputs.artifact != ''
        with:
          name: ${{ inputs.artifact }}
          path: router-artifact
      - uses: actions/download-artifact@v4
        if: inputs.against-artifact != ''
        with:
          name: ${{ inputs.against-artifact }}
          path: against-artifact
      - uses: actions/cache/restore@v4
        id: tools
        with:
          key: dtn-cosim-${{ runner.arch }}-${{ inputs.dtn-cosim-version }}-${{ inputs.dtn-cosim-rev }}
          path: .dtn-cosim-tools
      - name: Install
        run: |
          if [ -n "$PACKAGES" ] && [ -z "$CONFIGS" ]; then sudo apt-get update && sudo apt-get install -y $PACKAGES; fi
          export PATH="$PWD/.dtn-cosim-tools/bin:$PATH"
          if [ -n "$DTN_COSIM_BINARY" ]; then
            [ ! -f "router-artifact/$DTN_COSIM_BINARY" ] || DTN_COSIM_BINARY="router-artifact/$DTN_COSIM_BINARY"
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
      # Now, so that the build is kept even if the router fails.
      - uses: actions/cache/save@v4
        if: steps.tools.outputs.cache-hit != 'true' && inputs.dtn-cosim-binary == ''
        with:
          key: ${{ steps.tools.outputs.cache-primary-key }}
          path: .dtn-cosim-tools
      - name: Validate
        run: |
          export PATH="$PWD/.dtn-cosim-tools/bin:$PATH"
          if [ -n "$CONFIGS" ]; then
            exec dtn-cosim config check "$CONFIGS_PLAN" $CONFIGS --release "$HDTN_RELEASE" --junit dtn-cosim-junit.xml
          fi
          REFERENCE="${REFERENCE:+router-artifact/$REFERENCE}"
          [ "$RANDOM_PLANS" != -1 ] || RANDOM_PLANS=""
          if [ -n "$AGAINST_ARTIFACT" ]; then
            AGAINST="against-artifact/${AGAINST:-${ROUTER#*/}}"
          else
            AGAINST="${AGAINST:+router-artifact/$AGAINST}"
          fi
          [ "$ACCEPT_MIXED" = true ] || ACCEPT_MIXED=""
          for binary in "$ROUTER" ${AGAINST:+"$AGAINST"}; do [ -x "$binary" ] || chmod +x "$binary" || true; done
          if [ "$ALGORITHM" = auto ] && grep -Eqs '"algorithm": *"cmr"' "$BASELINE"; then ALGORITHM=cmr; fi
          prefix=""
          [ "$WHOLE_NODES" != true ] || prefix=whole:
          suffix=":$ALGORITHM"
          [ "$ALGORITHM" != auto ] || suffix=""
          status=0
          dtn-cosim validate --router "$prefix$ROUTER$suffix" ${BASELINE:+--baseline "$BASELINE"} \
            ${AGAINST:+--against "$prefix$AGAINST$suffix"} ${ACCEPT_MIXED:+--accept-mixed} \
            ${RANDOM_PLANS:+--random "$RANDOM_PLANS"} --shard "$SHARD" --witnesses "$WITNESSES" \
            --out dtn-cosim-findings --junit dtn-cosim-junit.xml --markdown dtn-cosim-summary.md || status=$?
          [ ! -f dtn-cosim-summary.md ] || cat dtn-cosim-summary.md >> "$GITHUB_STEP_SUMMARY"
          if [ -f dtn-cosim-findings/findings.json ] || [ -f dtn-cosim-findings/verdict.json ]; then
            dtn-cosim report dtn-cosim-findings
          fi
          if [ "$status" = 3 ] && ldd "$ROUTER" ${AGAINST:+"$AGAINST"} 2>&1 | grep 'not found' >&2; then
            echo "The router needs these libraries. Set the input runner to the distribution on which it was built," \
              "and the input packages to the packages that have them." >&2
          fi
          [ "$status" = 0 ] || exit "$status"
          if [ -n "$REFERENCE" ]; then
            [ -x "$REFERENCE" ] || chmod +x "$REFERENCE" || true
            dtn-cosim compare "$SPEED_PLAN" --router "$prefix$REFERENCE$suffix" --router "$prefix$ROUTER$suffix" \
              --max-slowdown "$MAX_SLOWDOWN"
          fi
      - uses: actions/upload-artifact@v4
        if: always()
        with:
          name: ${{ env.FINDINGS }}
          # Without its hidden list of files, the folder could not be given to --out again.
          include-hidden-files: true
          path: |
            dtn-cosim-findings
            dtn-cosim-junit.xml
            dtn-cosim-summary.md
