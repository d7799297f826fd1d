# Fails a build whose router has findings that its baseline lacks.
#
# Copy this into your project, keep the router as an artifact of an earlier stage, and add:
#
#   include:
#     - local: gitlab-ci.yml
#       inputs:
#         router: build/module/router/hdtn-router
#         dtn-cosim-git: <the URL of the dtn-cosim repository>
#         baseline: routing-baseline.json
spec:
  inputs:
    router:
      description: The path of the router binary
    algorithm:
      options: [cgr, cmr]
      default: cgr
    baseline:
      description: A file from `validate --write-baseline`; empty, so that every finding fails
      default: ""
    random:
      description: How many random plans to add to the built-in suite
      default: "20"
    image:
      description: An image with Rust, of the distribution on which the router was built
      default: rust:1-bookworm
    packages:
      description: The packages of the libraries that the router loads
      default: libzmq3-dev libboost-all-dev
    dtn-cosim-git:
      description: The URL of the dtn-cosim repository
---
dtn-cosim-$[[ inputs.algorithm ]]:
  stage: test
  image: $[[ inputs.image ]]
  variables:
    ROUTER: $[[ inputs.router ]]
    ALGORITHM: $[[ inputs.algorithm ]]
    BASELINE: $[[ inputs.baseline ]]
    RANDOM_PLANS: $[[ inputs.random ]]
    PACKAGES: $[[ inputs.packages ]]
    DTN_COSIM_GIT: $[[ inputs.dtn-cosim-git ]]
  script:
    - if [ -n "$PACKAGES" ]; then apt-get update && apt-get install -y $PACKAGES; fi
    - command -v dtn-cosim || cargo install --locked --git "$DTN_COSIM_GIT" dtn-cosim
    - >-
      dtn-cosim validate --router "$ROUTER:$ALGORITHM" --random "$RANDOM_PLANS"
      --out dtn-cosim-findings --junit dtn-cosim-junit.xml ${BASELINE:+--baseline "$BASELINE"}
  artifacts:
    when: always
    paths: [dtn-cosim-findings]
    reports:
      junit: dtn-cosim-junit.xml
