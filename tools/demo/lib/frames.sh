# SPDX-License-Identifier: GPL-2.0-only OR MIT
# shellcheck shell=bash disable=SC2034 # The stories read the arrays.
#
# Captures EMSDP frames over IPv4, and shows what an eavesdropper can tell.

port=13163
shown=0

# start_capture NAMESPACE DEVICE
start_capture() {
	start_quietly tcpdump "$1" tcpdump -Z root -i "$2" --immediate-mode \
		-l -n -t -q -x "ip and udp port $port"
}

await_capture() {
	await_log tcpdump 'listening on'
}

# Prints the direction and the octets, in hex, of each complete frame.
captured() {
	awk -v port="$port" '
		$1 == "IP" {
			way = $4 ~ "[.]" port ":$" ? "up" : "down"
			digits = 2 * (28 + $NF)
			hex = ""
		}
		$1 ~ /^0x/ {
			for (i = 2; i <= NF; i++)
				hex = hex $i
			if (length(hex) == digits)
				print way, substr(hex, 2 * 28 + 1)
		}' tcpdump.log
}

has_frames() {
	mapfile -t -s "$shown" frames < <(captured)
	((${#frames[@]} >= $1))
}

# Sets $kind from the header (TS 33.163 6.2.2).
classify() {
	local way=$1 first=$((16#${2:0:2}))
	local counter=${2:2:2*(first & 7)}

	if ((first & 0x80)); then
		kind=data
	elif ((!(first & 0x38))) && [[ ${2:2+${#counter}:4} == 0010 ]]; then
		kind='Session Request'
	elif ((first & 0x38)) && [[ $way == down && $counter == 01 ]]; then
		kind='Session Start'
	else
		kind=control
	fi
}

# Waits for $1 new frames and shows all the new ones. Sets $sequence to their
# directions and kinds, and the arrays $sizes and $octets.
show_frames() {
	local frame way hex cut

	await "the capture of $1 frames" has_frames "$1"
	sequence='' sizes=() octets=()
	for frame in "${frames[@]}"; do
		way=${frame% *} hex=${frame#* }
		cut=${hex:0:36}
		classify "$way" "$hex"
		[[ $cut == "$hex" ]] || cut+=...
		printf '    %-4s  %-15s %3d octets  %s\n' "$way" "$kind" \
			$((${#hex} / 2)) "$cut"
		sequence+="${sequence:+, }$way $kind"
		sizes+=($((${#hex} / 2)))
		octets+=("$hex")
	done
	shown=$((shown + ${#frames[@]}))
}

to_hex() {
	printf %s "$1" | od -An -v -tx1 | tr -d ' \n'
}
