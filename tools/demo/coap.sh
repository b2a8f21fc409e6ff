#!/bin/bash
# SPDX-License-Identifier: GPL-2.0-only OR MIT
#
# Debian's CoAP client reads from its server through BEST, and neither knows.
# Run it with "make demo SCENARIO=coap".

# shellcheck source=lib/story.sh
. "$(dirname "$0")/lib/story.sh"
# shellcheck source=lib/meter.sh
. "$root/tools/demo/lib/meter.sh"
# shellcheck source=lib/frames.sh
. "$root/tools/demo/lib/frames.sh"

tariff=0.31EUR/kWh
resource=coap://127.0.0.1/example_data

server_listens() {
	[[ $(nsenter --net=/run/netns/home ss -Hlun sport = 5683) ]]
}

# read_tariff SEQUENCE
read_tariff() {
	local commas=${1//[^,]/}

	run meter coap-client-notls -B 20 "$resource"
	expect 'the resource' "$output" "$tariff"
	say '' 'On the air:' ''
	show_frames $((${#commas} + 1))
	expect 'the exchange' "$sequence" "$1"
	[[ ${octets[*]} != *"$(to_hex "$tariff")"* &&
		${octets[*]} != *"$(to_hex example_data)"* ]] ||
		fail 'CoAP crossed the air in the clear'
}

chapter 'Two lines of configuration'
say '"udp" gives the service a local port on the meter. "deliver" passes what' \
	'arrives in the home network to a UDP server.' ''
make_networks
ip -n home link set lo up
ip -n meter link set lo up
start_capture home air
make_usim "$(random_key)"
hse_conf "$hse_address" <<END | show_file hse.conf
[service tariffs]
deliver = udp:127.0.0.1:5683
END
ue_conf <<END | show_file ue.conf
[service tariffs]
udp = 127.0.0.1:5683
END
run home best-subscriber -c hse.conf add --keys usim.conf
start_daemons

chapter 'A stock CoAP server gets a resource'
say "It is libcoap's, built without DTLS, and listens only on loopback." ''
start server home coap-server-notls -A 127.0.0.1
await "the server's start" server_listens
run home coap-client-notls -B 20 -m put -e "$tariff" "$resource"
await_capture

chapter 'A stock CoAP client on the meter reads it'
say 'Its request waits in bestd until the SIM has agreed the keys.' ''
read_tariff 'up Session Request, down Session Start, up data, down data'

chapter 'The next run needs no handshake'
say 'The client has another source port now, and takes over the session.' ''
read_tariff 'up data, down data'

chapter "The operator's view"
say 'The server saw one source port, which stands for this subscriber:' ''
run home bestctl flows
[[ $output =~ ^127\.0\.0\.1:[0-9]+.$imsi.tariffs.[0-9]+.[0-9]+s$ ]] ||
	fail "bestctl does not show the subscriber's one flow"

say '' 'Every result was as it should be.'
