#!/usr/bin/env bash
# Makes the three projections, compiles them and their makers natively, and times each against the one before.
set -euo pipefail
cogen=$(command -v "${COGEN:-cogen}") || { echo "time.sh: put cogen on the PATH, or name it in COGEN" >&2; exit 2; }
cogen=$(realpath "$cogen")
scratch=$(mktemp -d)
trap 'rm -r "$scratch"' EXIT
cp "$(dirname "$0")"/*.{fo,eq} "$scratch"
cd "$scratch"

"$cogen" run annotate.fo @all:interp.fo '(program)' > interp.ann
"$cogen" run annotate.fo @all:mix.fo '(program)' > mix.ann
"$cogen" run mix.fo @interp.ann @all:primes.eq > target.fo
"$cogen" run mix.fo @mix.ann @all:interp.ann > compiler.fo
"$cogen" run mix.fo @mix.ann @all:mix.ann > cogen.fo

# An executable that makes a call many times, so that reading and printing do not count.
repeater() {
    local name=$1 function=$2 params=$3
    cat > "repeat-$name.fo" <<END
(define (main rounds $params)
  (do ((i 0 (+ i 1)) (result #f ($function $params))) ((= i rounds) result)))
(include "$name.fo")
END
    "$cogen" spec "repeat-$name.fo" --static '' -o "$name"
}
repeater interp run 'program input'
repeater target run-0 input
repeater mix mix 'program statics'
repeater compiler mix-0 statics
repeater cogen mix-0 statics

# The least processor time of five, in milliseconds for one round.
milliseconds() {
    local output=$1 rounds=$3 TIMEFORMAT=%3U
    shift
    for _ in 1 2 3 4 5; do { time "$@" > "$output"; } 2>&1; done | sort -n | awk "NR == 1 { print \$1 * 1000 / $rounds }"
}

compare() {
    local slow fast
    slow=$(milliseconds slow.out $2)
    fast=$(milliseconds fast.out $3)
    cmp slow.out fast.out
    awk "BEGIN { printf \"%-9s %9.3f ms %9.3f ms %6.1f\n\", \"$1\", $slow, $fast, $slow / $fast }"
}
printf '%-9s %12s %12s %6s\n' result general specialized ratio
compare output   './interp 1 @primes.eq 50000'              './target 100 50000'
compare target   './mix 10000 @interp.ann @all:primes.eq'   './compiler 20000 @all:primes.eq'
compare compiler './mix 500 @mix.ann @all:interp.ann'       './cogen 1000 @all:interp.ann'
compare cogen    './mix 50 @mix.ann @all:mix.ann'           './cogen 100 @all:mix.ann'
