#!/usr/bin/env bash
# Given the program with planted_fault.cpp in it: it must refuse to run, and the way on that it names must work.
set -euo pipefail
program=$1
unset SIADMM_ISA

fail() {
  echo "$1, in: $said" >&2
  exit 1
}

for precision in f32 f64; do
  run=(run lasso --n 10 --samples 1000 --reps 2 --precision "$precision")
  code=0
  said=$("$program" "${run[@]}" --backend cpu 2>&1) || code=$?
  said=$(tr -s ' \n' ' ' <<<"$said")
  ((code == 4)) || fail "exit $code"
  for part in "kernels failed a self-check" "float${precision#f} Gaussian loop" "report this message" "siadmm info"; do
    [[ $said == *"$part"* ]] || fail "no '$part'"
  done
  if [[ $said =~ "go on with SIADMM_ISA="([[:alnum:]_]+) ]]; then
    SIADMM_ISA=${BASH_REMATCH[1]} "$program" "${run[@]}" --backend cpu
  else
    [[ $said == *"go on with --backend reference"* ]] || fail "no way on"
    "$program" "${run[@]}" --backend reference
  fi
done
