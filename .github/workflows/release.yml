# Builds the release files for a tag, and keeps them with the run. It publishes nothing.
name: Release files
on:
  push:
    tags: ["v*"]
permissions:
  contents: read
jobs:
  build:
    runs-on: ubuntu-latest
    steps:
      - uses: actions/checkout@v4
      - run: release/build dist
      - name: The tag names the version
        run: test -f "dist/dtn-cosim-${GITHUB_REF_NAME#v}-x86_64-linux.tar.gz"
      - run: release/check dist
      - uses: actions/upload-artifact@v4
        with:
          name: dtn-cosim-${{ github.ref_name }}
          path: dist
          if-no-files-found: error
