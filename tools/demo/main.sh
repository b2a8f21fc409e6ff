#!/bin/bash
# SPDX-License-Identifier: GPL-2.0-only OR MIT
#
# A meter sends a reading and gets an answer, with its SIM as its only
# credential. Run it with "make demo".

# shellcheck source=lib/story.sh
. "$(dirname "$0")/lib/story.sh"
# shellcheck source=lib/meter.sh
. "$root/tools/demo/lib/meter.sh"
# shellcheck source=lib/frames.sh
. "$root/tools/demo/lib/frames.sh"

# check_data INDEX TEXT looks at a frame that show_frames has shown.
check_data() {
	overhead=$((sizes[$1] - ${#2}))
	expect "the overhead on \"$2\"" "$overhead" 7
	[[ ${octets[$1]} != *"$(to_hex "$2")"* ]] ||
		fail "\"$2\" was not encrypted"
}

chapter 'A meter and its home network'
say 'They are two network namespaces, joined by a link that stands for the air.' \
	'The meter has a software SIM, whose key the home network also has.' ''
make_networks
start_capture home air
make_usim "$(random_key)"
hse_conf "$hse_address" <<END | show_file hse.conf
[service meters]
END
ue_conf <<END | show_file ue.conf
key-agreements = eps
END
run home best-subscriber -c hse.conf add --keys usim.conf
start_daemons
start_server home
await_capture

chapter 'A reading goes up and an answer comes down'
say 'examples/client.c connects to "meters", sends and receives. It has no key' \
	'and no IP address.' ''
send_reading 1234.5kWh
show_reading
say '' 'This is what crossed the air:' ''
show_frames 4
expect 'the first exchange' "$sequence" \
	'up Session Request, down Session Start, up data, down data'
handshake=$((sizes[0] + sizes[1]))
((handshake <= 120)) || fail "the handshake took $handshake octets"
check_data 2 1234.5kWh
check_data 3 "$answer"
say '' "The handshake took one round trip and $handshake octets. Each datagram is" \
	"encrypted and authenticated for $overhead octets of overhead."

chapter 'The next reading needs no handshake'
say 'The client has ended, but the kernel has kept its session.' ''
send_reading 1236.0kWh
show_reading
say '' 'On the air:' ''
show_frames 2
expect 'the second exchange' "$sequence" 'up data, down data'
check_data 0 1236.0kWh
check_data 1 "$answer"

chapter "The operator's view"
expect_view home 'sessions: 1' "peer: $imsi" 'service: meters' 'state: live' \
	'key agreement: eps' 'eea2, eia2' 'address: 192.0.2.2:' \
	'received: 3 frames' 'sent: 3 frames'

say '' 'Every result was as it should be.'
