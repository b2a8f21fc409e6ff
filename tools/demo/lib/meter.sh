# SPDX-License-Identifier: GPL-2.0-only OR MIT
# shellcheck shell=bash disable=SC2154 # story.sh sets $output.
#
# The meter, its SIM and its home network, which most stories begin with.

imsi=001010123456789
answer=thanks
hse_address=192.0.2.1:13163

# Makes "home", "meter" and any other namespaces, and the air between the two.
# shellcheck disable=SC2120 # The arguments are optional.
make_networks() {
	make_namespaces home meter "$@"
	make_link air home 192.0.2.1/24 meter 192.0.2.2/24
}

# sim_keys K
sim_keys() {
	say "imsi = $imsi" "k = $1" "opc = $(random_key)"
}

# make_usim K
make_usim() {
	say '[usim]' "$(sim_keys "$1")" >usim.conf
}

# hse_conf LISTEN prints the start of hse.conf, and then its input.
hse_conf() {
	say '[hse]' "listen = $1" 'state = hse' 'plmn = 001-01'
	cat
}

# Prints the start of ue.conf, and then its input.
ue_conf() {
	say '[ue]' "hse = $hse_address" 'state = ue' \
		'serving-network = 001-01' 'usim = file:usim.conf'
	cat
}

start_daemons() {
	start hse home best-hse -c hse.conf
	start ue meter bestd -c ue.conf
	await_log hse ready
	await_log ue ready
}

# start_server NAMESPACE
start_server() {
	start server "$1" server
	await_log server serving
}

# send_reading TEXT
send_reading() {
	run meter client "$1"
	expect 'the answer' "$output" "$answer"
	await_log server "$imsi sent $1"
}

# show_reading [WORDS] shows the last one that the server got.
# shellcheck disable=SC2120 # The argument is optional.
show_reading() {
	say '' "${1:-The server knows who sent it:}" ''
	tail -n 1 server.log | indent
}

# expect_view NAMESPACE PART... runs bestctl.
expect_view() {
	local part

	run "$1" bestctl
	for part in "${@:2}"; do
		expect_in "bestctl's view" "$output" "$part"
	done
}
