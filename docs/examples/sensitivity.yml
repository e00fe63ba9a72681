# Copy to .github/workflows/, with the example Makefile at the top of the repository.
# Set the repository variable SENSA_URL to sensa's git URL, as in git+https://host/path@tag.
name: sensitivity
on: [push, pull_request]
permissions:
  contents: read

jobs:
  sensitivity:
    runs-on: ubuntu-latest
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-python@v5
        with:
          python-version: "3.11"
      - run: pip install "sensa-gsa[report] @ $SENSA_URL"
        env:
          SENSA_URL: ${{ vars.SENSA_URL }}
      # The journal is safe to restore from any earlier build: runs of another model are not counted.
      - uses: actions/cache/restore@v4
        with:
          path: sensa.out/*.journal*.jsonl
          key: sensa-${{ github.run_id }}-${{ github.run_attempt }}
          restore-keys: sensa-
      - run: make report
      - run: make check
      - if: always()
        run: if [ -f sensa.out/check.md ]; then cat sensa.out/check.md >> "$GITHUB_STEP_SUMMARY"; fi
      - if: always()
        uses: actions/cache/save@v4
        with:
          path: sensa.out/*.journal*.jsonl
          key: sensa-${{ github.run_id }}-${{ github.run_attempt }}
      - if: always()
        uses: actions/upload-artifact@v4
        with:
          name: sensitivity
          path: |
            sensa.out/report.html
            sensa.out/junit.xml
