# Fails a build whose router has findings that its baseline lacks.
#
# Save this as .github/workflows/dtn-cosim.yml, upload the router as an artifact, and add a job:
#
#   routing:
#     needs: build
#     uses: ./.github/workflows/dtn-cosim.yml
#     with:
#       artifact: hdtn-router
#       dtn-cosim-git: <the URL of the dtn-cosim repository>
#       baseline: routing-baseline.json
name: dtn-cosim

on:
  workflow_call:
    inputs:
      artifact:
        description: The artifact that holds the router binary
        type: string
        required: true
      router:
        description: The binary's path within the artifact
        type: string
        default: hdtn-router
      algorithm:
        description: cgr or cmr
        type: string
        default: cgr
      baseline:
        description: A file from `validate --write-baseline`; empty, so that every finding fails
        type: string
        default: ""
      random:
        description: How many random plans to add to the built-in suite
        type: number
        default: 20
      packages:
        description: The packages of the libraries that the router loads
        type: string
        default: libzmq3-dev libboost-all-dev
      dtn-cosim-git:
        description: The URL of the dtn-cosim repository
        type: string
        required: true

jobs:
  validate:
    runs-on: ubuntu-latest
    env:
      ROUTER: router-artifact/${{ inputs.router }}
      ALGORITHM: ${{ inputs.algorithm }}
      BASELINE: ${{ inputs.baseline }}
      RANDOM_PLANS: ${{ inputs.random }}
      PACKAGES: ${{ inputs.packages }}
      DTN_COSIM_GIT: ${{ inputs.dtn-cosim-git }}
    steps:
      - uses: actions/checkout@v4
      - uses: actions/download-artifact@v4
        with:
          name: ${{ inputs.artifact }}
          path: router-artifact
      - name: Install
        run: |
          if [ -n "$PACKAGES" ]; then sudo apt-get update && sudo apt-get install -y $PACKAGES; fi
          command -v dtn-cosim || cargo install --locked --git "$DTN_COSIM_GIT" dtn-cosim
      - name: Validate
        run: |
          chmod +x "$ROUTER"
          dtn-cosim validate --router "$ROUTER:$ALGORITHM" --random "$RANDOM_PLANS" \
            --out dtn-cosim-findings --junit dtn-cosim-junit.xml ${BASELINE:+--baseline "$BASELINE"}
      - uses: actions/upload-artifact@v4
        if: always()
        with:
          name: dtn-cosim-${{ inputs.artifact }}-${{ inputs.algorithm }}
          path: |
            dtn-cosim-findings
            dtn-cosim-junit.xml
