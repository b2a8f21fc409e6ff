#!/bin/bash
# SPDX-License-Identifier: GPL-2.0-only OR MIT
#
# The main job, with the SIM's key only behind S6a. Run it with
# "make demo SCENARIO=hss".

# shellcheck source=lib/story.sh
. "$(dirname "$0")/lib/story.sh"
# shellcheck source=lib/meter.sh
. "$root/tools/demo/lib/meter.sh"

key=$(random_key)

# has_key FILE... looks for the key as text and as octets.
has_key() {
	grep -aq "$key" "$@" ||
		od -An -v -tx1 "$@" | tr -d ' \n' | grep -c "$key" >/dev/null
}

chapter "A meter, its home network and the operator's core"
say 'best-emks plays the HSS. The HSE reaches it with Diameter over SCTP and TLS.' ''
make_networks core
make_link s6a core 198.51.100.1/24 home 198.51.100.2/24
make_usim "$key"
show_file hss.conf <<END
[emks]
listen = 198.51.100.1
transport = sctp
clients = hse.example.org
state = hss
[diameter]
identity = hss.example.org
ca = tls/ca.pem
certificate = tls/hss.example.org.pem
key = tls/hss.example.org.key
END
hse_conf "$hse_address" <<END | show_file hse.conf
vectors = s6a
[s6a]
peers = hss.example.org@198.51.100.1
transport = sctp
[diameter]
identity = hse.example.org
ca = tls/ca.pem
certificate = tls/hse.example.org.pem
key = tls/hse.example.org.key
[service meters]
[service alarms]
END
ue_conf </dev/null >ue.conf
run core best-certs -d tls server hss.example.org
run core best-certs -d tls server hse.example.org
run core best-subscriber -c hss.conf add --keys usim.conf
start hss core best-emks -c hss.conf -v
hss=$!
await_log hss ready
start_daemons
await_log hse 'connected to hss.example.org'
start_server home

chapter 'A reading goes up and an answer comes down'
send_reading 1234.5kWh
await_log hss "gave hse.example.org vectors for $imsi"
say '' 'The HSS gave one vector, and the server knows who sent the reading:' ''
{
	grep gave hss.log
	tail -n 1 server.log
} | indent
expect_in "bestctl's view" "$(nsenter --net=/run/netns/home bestctl)" \
	'key agreement: eps'

chapter 'The HSE never had the key'
run home best-subscriber -c hse.conf list
expect "the HSE's list of subscribers" "$output" ''
has_key hss/* || fail "the search misses the key in the HSS's files"
! has_key hse/* hse.log hss.log || fail 'the key has left the HSS'
say '' "Its store is empty. K is in the HSS's files, and in none of the HSE's."

chapter 'The HSS goes down'
kill "$hss"
wait "$hss"
say 'A session that exists carries on, and a new one is told to come back later.' ''
send_reading 1236.0kWh
say '    meter# bestcat alarms'
output=$(nsenter --net=/run/netns/meter bestcat alarms 2>&1 </dev/null) &&
	fail 'a session began without the HSS'
indent <<<"$output"
expect_in "bestcat's message" "$output" 'temporary fault'
say '' 'The HSE says why:' ''
grep refused hse.log | indent

say '' 'Every result was as it should be.'
