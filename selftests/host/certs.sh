#!/bin/sh
# SPDX-License-Identifier: GPL-2.0-only OR MIT
#
# best-certs, judged by openssl verify.

dir=$(mktemp -d)
trap 'rm -rf "$dir"' EXIT
count=0

check() {
	count=$((count + 1))
	if "$1" >"$dir/log" 2>&1; then
		echo "ok $count $1"
	else
		sed 's/^/# /' "$dir/log"
		echo "not ok $count $1"
	fi
}

certs() {
	tools/best-certs -d "$dir/a b" "$@"
}

verify() {
	file=$1
	shift
	openssl verify -x509_strict -CAfile "$dir/a b/ca.pem" "$@" \
		"$dir/a b/$file.pem"
}

a_server_is_valid_for_its_names_only() {
	certs server a.example 127.0.0.1 ::1 &&
		verify a.example -purpose sslserver -verify_hostname a.example &&
		verify a.example -verify_ip 127.0.0.1 &&
		verify a.example -verify_ip ::1 &&
		! verify a.example -verify_hostname b.example
}

a_client_cannot_be_a_server() {
	certs client meters && verify meters -purpose sslclient &&
		! verify meters -purpose sslserver
}

keys_are_private() {
	[ "$(stat -c %a "$dir/a b"/*.key | sort -u)" = 600 ]
}

nothing_is_overwritten_or_left_behind() {
	before=$(ls -A "$dir/a b" && cat "$dir/a b"/*)
	! certs ca && ! certs client meters && ! certs client ca &&
		! certs client ../x && ! certs client 'a,DNS:b' &&
		! certs server 1.2.3.999 &&
		[ "$before" = "$(ls -A "$dir/a b" && cat "$dir/a b"/*)" ]
}

echo 'TAP version 13'
echo 1..4
check a_server_is_valid_for_its_names_only
check a_client_cannot_be_a_server
check keys_are_private
check nothing_is_overwritten_or_left_behind
