#!/bin/bash
# SPDX-License-Identifier: GPL-2.0-only OR MIT
#
# A meter gets a key without sending anything, and later opens a session with
# it. Run it with "make demo SCENARIO=gba-push".

# shellcheck source=lib/story.sh
. "$(dirname "$0")/lib/story.sh"
# shellcheck source=lib/meter.sh
. "$root/tools/demo/lib/meter.sh"
# shellcheck source=lib/frames.sh
. "$root/tools/demo/lib/frames.sh"

datagrams_sent() {
	nsenter --net="/run/netns/$1" cat /proc/net/snmp |
		awk '$1 == "Udp:" { sent = $5 } END { print sent }'
}

chapter 'A meter, an HSE and a BSF'
say "Only the BSF has the SIM's key. The HSE is a Push-NAF, and asks it over Nbsp." ''
make_networks
ip -n home link set lo up
start_capture home air
make_usim "$(random_key)"
show_file bsf.conf <<END
[bsf]
name = bsf.example.org
state = bsf
[nbsp]
listen = 127.0.0.1:8443
ca = tls/ca.pem
certificate = tls/bsf.example.org.pem
key = tls/bsf.example.org.key
[naf hse.example.org]
push = yes
END
hse_conf "$hse_address" <<END | show_file hse.conf
key-agreements = gba-push
[naf]
name = hse.example.org
[nbsp]
url = https://127.0.0.1:8443
ca = tls/ca.pem
certificate = tls/hse.example.org.pem
key = tls/hse.example.org.key
[service meters]
END
ue_conf <<END | show_file ue.conf
hse-name = hse.example.org
key-agreements = gba-push
[gba]
push-listen = 192.0.2.2:13165
END
run home best-certs -d tls server bsf.example.org 127.0.0.1
run home best-certs -d tls server hse.example.org
run home best-subscriber -c bsf.conf add --keys usim.conf
start bsf home best-bsf -c bsf.conf
bsf=$!
start_daemons
start_server home
await_log bsf ready
await_capture

chapter 'The network pushes a key'
run home best-naf -c hse.conf push "$imsi" --ua best --to 192.0.2.2:13165
ptid=$(sed -n 's/^id: //p' <<<"$output")
expect 'the length of the P-TID' "${#ptid}" 24
await_log ue 'took a pushed key for hse.example.org'
expect "the count of the network's datagrams" "$(datagrams_sent home)" 1
expect "the count of the meter's datagrams" "$(datagrams_sent meter)" 0
say '' 'One datagram came down, and the meter sent nothing:' ''
grep pushed ue.log | indent

chapter 'The key opens a session'
kill "$bsf"
wait "$bsf"
say 'The BSF has been stopped, so there is no other way to a key.' ''
send_reading 1234.5kWh
show_reading
say '' "On the air, the Request names the key by its P-TID, $ptid:" ''
show_frames 4
expect 'the exchange' "$sequence" \
	'up Session Request, down Session Start, up data, down data'
expect_in 'the Request' "${octets[0]}" "$(to_hex "$ptid")"
[[ ${octets[2]} != *"$(to_hex 1234.5kWh)"* ]] ||
	fail 'the reading was not encrypted'

chapter 'It also serves for key changes'
run home bestctl rekey --peer "$imsi"
send_reading 1236.0kWh
expect_view home 'sessions: 1' "peer: $imsi" 'key agreement: gba-push'

say '' 'Every result was as it should be.'
