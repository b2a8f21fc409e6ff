#!/bin/bash
# SPDX-License-Identifier: GPL-2.0-only OR MIT
#
# A meter talks to its owner's server through an operator that cannot read
# along. Run it with "make demo SCENARIO=end-to-end".

# shellcheck source=lib/story.sh
. "$(dirname "$0")/lib/story.sh"
# shellcheck source=lib/meter.sh
. "$root/tools/demo/lib/meter.sh"
# shellcheck source=lib/frames.sh
. "$root/tools/demo/lib/frames.sh"

arrived="The enterprise's server has it, and knows who sent it:"

# Prints every octet that has entered or left the HSE's namespace, in hex.
all_traffic() {
	od -An -v -tx1 home.pcap | tr -d ' \n'
}

# Whether the frame $1 has passed both of the HSE's links.
relayed() {
	[[ $(all_traffic) == *"$1"*"$1"* ]]
}

# Looks at the user frames that show_frames has shown.
check_relaying() {
	local frame

	for frame in "${octets[@]}"; do
		if ((16#${frame:0:2} & 0x80)); then
			await "the relaying of $frame" relayed "$frame"
		fi
	done
}

chapter 'A meter, its operator and its owner'
say 'They are three network namespaces. The meter shares its SIM key with the' \
	'operator, and an Enterprise Key with its owner alone.' ''
make_networks office
make_link wan home 198.51.100.1/24 office 198.51.100.2/24
start_capture home air
start_quietly everything home tcpdump -Z root -i any --immediate-mode -U \
	-w home.pcap
make_usim "$(random_key)"
printf '[key 1]\nkey = %s\n' "$(random_key)" >meters.keys
hse_conf "0.0.0.0:$port" <<END | show_file hse.conf
[eas]
listen = 198.51.100.1
certificate = hse.example.pem
key = hse.example.key
ca = ca.pem
[service meters]
endpoint = eas
enterprise = acme.example
eas-url = https://198.51.100.2:13164
eas-relay = 198.51.100.2
END
show_file eas.conf <<END
[eas]
state = eas
listen = 198.51.100.2
relay = 198.51.100.2
hse-url = https://198.51.100.1:13163
hse-relay = 198.51.100.1
hse-name = hse.example
certificate = acme.example.pem
key = acme.example.key
ca = ca.pem
[service meters]
enterprise-keys = meters.keys
END
ue_conf <<END | show_file ue.conf
[service meters]
enterprise-keys = meters.keys
END
run home best-certs server hse.example
run home best-certs server acme.example
run home best-subscriber -c hse.conf add --keys usim.conf
start_daemons
start eas office best-eas -c eas.conf
await_log eas registered
start_server office
start spy home bestcat -l meters
await_log everything 'listening on'
await_capture

chapter 'A reading goes to the owner'
say 'The client and the server are those of the main demonstration, unchanged.' ''
send_reading 1234.5kWh
show_reading "$arrived"
say '' 'This is what crossed the air:' ''
show_frames 5

# The meter's Confirmation may leave before or after its reading.
expect 'the first exchange' "${sequence/, up control/}" \
	'up Session Request, down Session Start, up data, down data'
check_relaying
say '' 'The HSE passed both data frames on, octet for octet.'

chapter 'The owner changes the keys'
run office bestctl rekey --all
send_reading 1236.0kWh
show_reading "$arrived"
say '' 'On the air:' ''
show_frames 4
expect 'the second exchange' "$sequence" \
	'down control, up control, up data, down data'
check_relaying

chapter "The operator's view"
expect_view home "peer: $imsi" 'relayed: 4' \
	'mode: ue-to-eas, relayed to 198.51.100.2:13164'
traffic=$(all_traffic)
expect_in "the HSE's traffic" "$traffic" "$(to_hex meters)"
for text in 1234.5kWh 1236.0kWh "$answer"; do
	[[ $traffic != *"$(to_hex "$text")"* ]] || fail "the HSE saw \"$text\""
	! logged hse "$text" || fail "the HSE logged \"$text\""
done
expect "what a server at the HSE got" "$(<spy.log)" ''
say '' "A capture of all the HSE's links has $((${#traffic} / 2)) octets. The service's name is" \
	'among them, but neither reading nor the answer is. A server that the' \
	'operator bound to the same service received nothing.'

say '' 'Every result was as it should be.'
