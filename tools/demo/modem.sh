#!/bin/bash
# SPDX-License-Identifier: GPL-2.0-only OR MIT
#
# A meter with no IP at all: its key is in a card inside a modem, and its frames
# go through that modem. Run it with "make demo SCENARIO=modem".

# shellcheck source=lib/story.sh
. "$(dirname "$0")/lib/story.sh"
# shellcheck source=lib/meter.sh
. "$root/tools/demo/lib/meter.sh"

reading=1234.5kWh

chapter 'A meter with a modem and no IP'
say 'The modem and its card are simulated. The modem also plays the P-GW, which' \
	"passes each non-IP frame to the HSE in UDP. The meter's namespace has no link." ''
make_namespaces home meter
ip -n home link set lo up
sim_keys "$(random_key)" >keys
echo 4711 >pin
{ cat keys && echo 'pin = 4711'; } >card
start_quietly modem home env PYTHONPATH="$root/selftests/scenarios" \
	/usr/bin/python3 -B -m lib.device ttyModem card 127.0.0.1 13163
hse_conf 127.0.0.1:13163 <<END | show_file hse.conf
[service meters]
END
show_file ue.conf <<END
[ue]
state = ue
usim = at:ttyModem
pin-file = pin
non-ip = at:ttyModem
END
run home best-subscriber -c hse.conf add --keys keys
await_log modem ready
rm keys card
say '' "From here on, the key is only in the card and in the HSE's store."

chapter 'What is in the modem?'
run meter bestd -c ue.conf --probe
for part in "IMSI: $imsi" '+CCHO and +CGLA' 'pin-file is right' \
	'001-01 (from the modem)'; do
	expect_in 'the probe' "$output" "$part"
done
run home best-subscriber -c hse.conf check-card at:ttyModem
expect_in 'the check' "$output" "the card has the store's key"

chapter 'A reading goes up and an answer comes down'
before=$(wc -l <modem.log)
start_daemons
start_server home
send_reading "$reading"
show_reading

say '' 'The serial port carried these frames, and one AUTHENTICATE (INS 88):' ''
port=$(tail -n "+$((before + 1))" modem.log | grep -E 'CSODCP|CRTDCP:|"0088')
sed -E 's/^(.{68}).+/\1.../' <<<"$port" | indent
expect 'the exchange' "$(grep -oE 'CSODCP|CRTDCP|CGLA' <<<"$port" | xargs)" \
	'CSODCP CRTDCP CGLA CSODCP CRTDCP'
expect_in 'the exchange' "$port" "AT+CSODCP=1,$((${#reading} + 7)),"
[[ ${port,,} != *"$(printf %s "$reading" | od -An -tx1 | tr -d ' ')"* ]] ||
	fail 'the reading was not encrypted'

chapter "The meter's view"
expect_view meter 'bearer: non-IP' 'sessions: 1' 'state: live'

say '' 'Every result was as it should be.'
