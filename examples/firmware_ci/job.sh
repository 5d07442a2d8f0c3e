#!/usr/bin/env bash
# The bench's step of a CI job, once the firmware has been flashed.
# Usage: job.sh STATION_FILE SERIAL FIRMWARE_VERSION [BASELINE_RUN]
set -euo pipefail

vitalbench run --suite "$(dirname "$0")" --station "$1" --setup driven --wait 20min \
  --serial "$2" --label "firmware=$3" ${4:+--baseline "$4"} \
  --out runs --junitxml results.xml --no-report
