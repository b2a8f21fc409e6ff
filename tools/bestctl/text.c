// SPDX-License-Identifier: GPL-2.0-only OR MIT
/* The view for people. */
#include <errno.h>
#include <inttypes.h>
#include <stdio.h>

#include "base/escape.h"
#include "base/hex.h"
#include "base/util.h"
#include "bestctl.h"
#include "names.h"

#define DURATION_SIZE 48

/* Gives the two largest units. */
static const char *duration(char text[DURATION_SIZE], uint64_t ms)
{
	static const struct {
		const char *name;
		unsigned int seconds;
	} units[] = { { "d", 86400 },
		      { "h", 3600 },
		      { "min", 60 },
		      { "s", 1 } };
	uint64_t seconds = ms / 1000;

	for (size_t i = 0; i + 1 < ARRAY_SIZE(units); i++) {
		if (seconds < units[i].seconds)
			continue;
		snprintf(text, DURATION_SIZE, "%" PRIu64 " %s %" PRIu64 " %s",
			 seconds / units[i].seconds, units[i].name,
			 seconds % units[i].seconds / units[i + 1].seconds,
			 units[i + 1].name);
		return text;
	}
	snprintf(text, DURATION_SIZE, "%" PRIu64 " s", seconds);
	return text;
}

static const char *plural(uint64_t count)
{
	return count == 1 ? "" : "s";
}

static void print_flow(const char *label, uint64_t frames, uint64_t octets)
{
	printf("  %s: %" PRIu64 " frame%s, %" PRIu64 " octet%s\n", label,
	       frames, plural(frames), octets, plural(octets));
}

static void print_counters(const uint64_t *stats)
{
	bool any = false;

	print_flow("received", stats[BEST_A_STATS_RX_FRAMES],
		   stats[BEST_A_STATS_RX_OCTETS]);
	print_flow("sent", stats[BEST_A_STATS_TX_FRAMES],
		   stats[BEST_A_STATS_TX_OCTETS]);
	printf("  dropped:");
	for (int i = COUNTER_FIRST; i <= BEST_A_STATS_MAX; i++) {
		if (!counters[i].drop || !stats[i])
			continue;
		printf("%s %" PRIu64 " %s", any ? "," : "", stats[i],
		       counters[i].name);
		any = true;
	}
	puts(any ? "" : " none");
	for (int i = COUNTER_FIRST; i <= BEST_A_STATS_MAX; i++) {
		if (!counters[i].drop && !counters[i].per_session && stats[i])
			printf("  %s: %" PRIu64 "\n", counters[i].name,
			       stats[i]);
	}
}

static void print_endpoint(const struct kernel_endpoint *endpoint)
{
	char text[ADDRESS_TEXT_SIZE];

	printf("endpoint: %s\n", role_name(endpoint->role));
	printf("  state: %s, %s\n", endpoint->running ? "running" : "stopped",
	       endpoint->attached ? "daemon attached" : "no daemon");
	for (unsigned int i = 0; i < endpoint->bind_count; i++)
		printf("  local address: %s\n",
		       address_format(text, &endpoint->binds[i].sa));
	if (endpoint->non_ip)
		puts("  bearer: non-IP");
	if (endpoint->remote.len)
		printf("  hse: %s\n",
		       address_format(text, &endpoint->remote.sa));
	printf("  sessions: %" PRIu32 "\n", endpoint->sessions);
	print_counters(endpoint->stats);
}

static void print_name(const char *label, const char *name)
{
	char text[ESCAPE_SIZE(BEST_SERVICE_SIZE)];

	printf("  %s: %s\n", label, escape_text(text, name, strlen(name)));
}

static void print_state(const struct kernel_session *session)
{
	char id[HEX_SIZE(BEST_SESSION_ID_MAX)], age[DURATION_SIZE];

	printf("  state: %s, session ID %s, %s old%s",
	       state_name(session->state),
	       hex_encode(id, session->id.octets, session->id.len),
	       duration(age, session->age),
	       session->in_use ? "" : ", no socket");
	for (unsigned int bit = 0; flag_name(bit); bit++) {
		if (session->flags & 1U << bit)
			printf(", %s", flag_name(bit));
	}
	if (session->queued)
		printf(", %" PRIu32 " queued", session->queued);
	putchar('\n');
}

static void print_security(const struct kernel_session *session)
{
	const struct suite *suite = &session->suite;
	char age[DURATION_SIZE];

	printf("  key agreement: %s\n", agreement_name(session->agreement));
	printf("  algorithms: %s%s, %s, MAC of %u octets\n",
	       algorithm_name(ALGORITHM_CIPHER, suite->cipher),
	       suite->cipher == BEST_CIPHER_EEA0 ? " (not encrypted)" : "",
	       algorithm_name(ALGORITHM_INTEGRITY, suite->integrity),
	       suite->mac_len);
	for (unsigned int i = 0; i < session->key_count; i++) {
		const struct kernel_key *key = &session->keys[i];

		printf("  key ID %u: %s%s old, %" PRIu64 " frame%s\n", key->id,
		       key->id == session->tx_key ? "sending, " : "",
		       duration(age, key->age), key->frames,
		       plural(key->frames));
	}
}

static int print_session(void *arg, struct kernel_session *session)
{
	char address[ADDRESS_TEXT_SIZE], idle[DURATION_SIZE];

	printf("\nsession: %" PRIu32 " (%s)\n", session->handle,
	       role_name(session->role));
	if (session->role == BEST_ROLE_UE)
		printf("  user: %" PRIu32 "\n", session->uid);
	else
		print_name("peer", session->peer);
	print_name("service", session->service);
	print_state(session);
	printf("  mode: %s", mode_name(session->flags));
	if (session->relay.len)
		printf(", relayed %s %s",
		       session->role == BEST_ROLE_EAS ? "by" : "to",
		       address_format(address, &session->relay.sa));
	putchar('\n');
	print_security(session);
	duration(idle, session->rx_idle);
	if (session->path.remote.len)
		printf("  address: %s, heard %s ago\n",
		       address_format(address, &session->path.remote.sa), idle);
	else
		printf("  heard: %s ago\n", idle);
	print_counters(session->stats);
	return ferror(stdout) ? -EIO : 0;
}

int show_text(const struct selection *selection, struct error *err)
{
	const char *gap = "";

	for (int role = 0; role < ROLES; role++) {
		if (!selection->kernels[role])
			continue;
		fputs(gap, stdout);
		gap = "\n";
		print_endpoint(&selection->endpoints[role]);
		if (selection_each(selection, role, print_session, NULL, err))
			return -1;
	}
	return 0;
}
