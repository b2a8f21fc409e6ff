// SPDX-License-Identifier: GPL-2.0-only OR MIT
#include "names.h"

#include "base/util.h"

#define NAME(names, number) \
	((number) < ARRAY_SIZE(names) ? (names)[number] : "unknown")

const char *role_name(unsigned int role)
{
	static const char *const names[] = {
		[BEST_ROLE_UE] = "ue",
		[BEST_ROLE_HSE] = "hse",
		[BEST_ROLE_EAS] = "eas",
	};

	return NAME(names, role);
}

const char *state_name(unsigned int state)
{
	static const char *const names[] = {
		[BEST_STATE_PENDING] = "pending",
		[BEST_STATE_LIVE] = "live",
		[BEST_STATE_REPLACED] = "replaced",
		[BEST_STATE_CLOSING] = "closing",
	};

	return NAME(names, state);
}

const char *confidentiality_name(unsigned int confidentiality)
{
	static const char *const names[] = {
		[BEST_CONFIDENTIALITY_REQUIRED] = "required",
		[BEST_CONFIDENTIALITY_PREFERRED] = "preferred",
		[BEST_CONFIDENTIALITY_NONE] = "none",
	};

	return NAME(names, confidentiality);
}

const char *mode_name(uint32_t flags)
{
	if (flags & BEST_SESSION_FLAGS_NO_DATA)
		return "key-agreement-only";
	return flags & BEST_SESSION_FLAGS_END_TO_END ? "ue-to-eas" :
						       "ue-to-hse";
}

const char *flag_name(unsigned int bit)
{
	static const char *const names[] = { "no-push", "no-rekey",
					     "no-management" };

	return bit < ARRAY_SIZE(names) ? names[bit] : NULL;
}

#define DROP(reason) .name = (reason), .drop = true

const struct counter counters[BEST_A_STATS_MAX + 1] = {
	[BEST_A_STATS_RX_FRAMES] = { "rx_frames", .per_session = true },
	[BEST_A_STATS_RX_OCTETS] = { "rx_octets", .per_session = true },
	[BEST_A_STATS_TX_FRAMES] = { "tx_frames", .per_session = true },
	[BEST_A_STATS_TX_OCTETS] = { "tx_octets", .per_session = true },
	[BEST_A_STATS_REJECTS_SENT] = { .name = "rejects_sent" },
	[BEST_A_STATS_DEFERRED] = { .name = "deferred" },
	[BEST_A_STATS_RELAYED] = { .name = "relayed" },
	[BEST_A_STATS_DROP_MALFORMED] = { DROP("malformed") },
	[BEST_A_STATS_DROP_UNKNOWN_SESSION] = { DROP("unknown_session") },
	[BEST_A_STATS_DROP_UNKNOWN_KEY] = { DROP("unknown_key") },
	[BEST_A_STATS_DROP_BAD_MAC] = { DROP("bad_mac"), .per_session = true },
	[BEST_A_STATS_DROP_BAD_LENGTH] = { DROP("bad_length") },
	[BEST_A_STATS_DROP_REPLAY] = { DROP("replay"), .per_session = true },
	[BEST_A_STATS_DROP_CLOSED] = { DROP("closed") },
	[BEST_A_STATS_DROP_STRANGER] = { DROP("stranger") },
	[BEST_A_STATS_DROP_NO_SOCKET] = { DROP("no_socket") },
	[BEST_A_STATS_DROP_QUEUE_FULL] = { DROP("queue_full") },
	[BEST_A_STATS_DROP_NO_AGENT] = { DROP("no_agent") },
	[BEST_A_STATS_DROP_AGENT_BUSY] = { DROP("agent_busy") },
	[BEST_A_STATS_DROP_OVERLOAD] = { DROP("overload") },
	[BEST_A_STATS_DROP_EXPIRED] = { DROP("expired") },
	[BEST_A_STATS_DROP_NO_ROUTE] = { DROP("no_route") },
};
