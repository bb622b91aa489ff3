#!/bin/bash
# The story that scripts/demo tells. It runs inside coupler-sim, which stands in for the hand that
# taps the cards. Each couplerctl command is as it would be typed for a real reader.
set -euo pipefail

say() {
    printf '\n== %s\n' "$*"
}

# Shows a command as one would type it, and runs it.
run() {
    local word typed=
    for word; do
        [[ $word == *' '* ]] && word="'$word'"
        typed+=" $word"
    done
    printf '\n$%s\n' "$typed"
    "$@"
}

hex_of() {
    printf %s "$1" | od -An -tx1 | tr -d ' \n' | tr a-f A-F
}

tap() {
    coupler-sim insert --reader "$1" "$2"
    run couplerctl watch -r "$1 contactless" --count 1
}

say "Five simulated readers of three makers are attached. Two have a SAM, a security chip."
run couplerctl list

say "A MIFARE Classic is tapped on the CSB6."
tap csb6 classic-1k

say "Its ATR tells what kind of card it is."
run couplerctl atr "$(couplerctl list -r 'csb6 contactless' | sed -n 's/.*ATR //p')"

log_in=('FF 82 00 00 06 FFFFFFFFFFFF' 'FF 86 00 00 05 01 00 04 60 00')
ticket=("FF D6 00 04 10 $(hex_of 'Hello, ticket 42')" 'FF B0 00 04 10')
say "Four commands: load the factory's key, log in, write block 4, and read it back."
run couplerctl send -r 'csb6 contactless' "${log_in[@]}" "${ticket[@]}"

say "The ACR128U numbers its keys differently, but the driver makes the same four work."
tap acr128u classic-1k
run couplerctl send -r 'acr128u contactless' "${log_in[@]}" "${ticket[@]}"

page=("FF D6 00 04 04 $(hex_of 'Hi!!')" 'FF B0 00 04 04')
say "The K663 is on a serial port. An Ultralight needs no key: write page 4, and read it back."
tap k663 ultralight
run couplerctl send -r k663 "${page[@]}"

say "The Multi-ISO speaks another serial protocol, and takes the same two commands."
tap multi-iso ultralight
run couplerctl send -r multi-iso "${page[@]}"

say "Here is all of that card, with the new text in page 4."
run couplerctl dump -r multi-iso

say "The E663 is on the network, at a TCP port of this computer. The commands are the same again."
tap e663 ultralight
run couplerctl send -r e663 "${page[@]}"

say "Last, each SAM is asked for 8 random bytes."
run couplerctl send -r 'csb6 sam' '00 84 00 00 08'
run couplerctl send -r 'acr128u sam' '00 84 00 00 08'

say "That is the end. couplerctl --help lists its other commands."
