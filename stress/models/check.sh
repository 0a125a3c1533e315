#!/bin/sh
# Checks a Spin model exhaustively. Then plants each FAULT_ that it names, and checks that Spin
# rejects the model.
set -eu

if [ $# -ne 1 ] || [ ! -f "$1" ]; then
  echo "usage: $0 MODEL.pml" >&2
  exit 2
fi
folder=$(mktemp -d)
trap 'rm -rf "$folder"' EXIT
cp "$1" "$folder/model.pml"
cp "$(dirname "$1")"/*.inc "$folder"
cd "$folder"

# search OPTIMIZATION [SPIN_OPTION] leaves Spin's report in the file `report`.
search() {
  optimization=$1
  shift
  spin "$@" -a model.pml
  "${CC:-cc}" "$optimization" -w -DSAFETY -DNOFAIR -o pan pan.c
  ./pan -n -m100000 -w22 >report
}

fail() {
  cat report >&2
  echo "FAILED: $1" >&2
  exit 1
}

search -O1
grep -q 'errors: 0$' report || fail "the model has an error"
if grep -qi -e 'search not completed' -e 'depth too small' report; then
  fail "the search was cut short"
fi
echo "The model holds in all $(awk '/states, stored/ { print $1 }' report) states."

faults=$(grep -o 'FAULT_[A-Z_]\+' model.pml | sort -u)
[ -n "$faults" ] || fail "the model names no fault, so nothing shows that it can fail"
for fault in $faults; do
  search -O0 "-D$fault"
  verdict=$(grep -o -m1 -e 'assertion violated.*' -e 'invalid end state (.*' report) ||
    fail "$fault was not found"
  echo "$fault is found: ${verdict% (at depth*}"
done
