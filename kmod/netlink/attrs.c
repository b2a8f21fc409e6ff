// SPDX-License-Identifier: GPL-2.0-only OR MIT
#include "../peer.h"
#include "attrs.h"

/* About 70 years, so that the sum of two times cannot overflow. */
#define BEST_TIME_MAX_MS BIT_ULL(41)

#define BEST_SESSION_FLAGS_ALL                                              \
	(BEST_SESSION_FLAGS_NO_PUSH | BEST_SESSION_FLAGS_NO_REKEY |         \
	 BEST_SESSION_FLAGS_NO_MANAGEMENT | BEST_SESSION_FLAGS_END_TO_END | \
	 BEST_SESSION_FLAGS_NO_DATA)

static const struct nla_policy best_address_policy[BEST_A_ADDRESS_MAX + 1] = {
	[BEST_A_ADDRESS_IP] = NLA_POLICY_RANGE(NLA_BINARY, 4, 16),
	[BEST_A_ADDRESS_PORT] = { .type = NLA_U16 },
	[BEST_A_ADDRESS_SCOPE] = { .type = NLA_U32 },
};

static const struct nla_policy best_rule_policy[BEST_A_RULE_MAX + 1] = {
	[BEST_A_RULE_SERVICE] = { .type = NLA_NUL_STRING,
				  .len = BEST_SERVICE_SIZE - 1 },
	[BEST_A_RULE_ANYONE] = { .type = NLA_FLAG },
	[BEST_A_RULE_UID] = { .type = NLA_U32 },
	[BEST_A_RULE_GID] = { .type = NLA_U32 },
};

static const struct nla_policy best_keyset_policy[BEST_A_KEYSET_MAX + 1] = {
	[BEST_A_KEYSET_ID] = NLA_POLICY_RANGE(NLA_U32, 1, BEST_KEY_ID_MAX),
	[BEST_A_KEYSET_CIPHER_KEY] = NLA_POLICY_EXACT_LEN(BEST_KEY_LEN),
	[BEST_A_KEYSET_INTEGRITY_KEY] = NLA_POLICY_EXACT_LEN(BEST_KEY_LEN),
	[BEST_A_KEYSET_NOTE] = NLA_POLICY_MAX(NLA_BINARY, BEST_NOTE_MAX),
	[BEST_A_KEYSET_AGE] = { .type = NLA_U64 },
	[BEST_A_KEYSET_FRAMES] = { .type = NLA_U64 },
	[BEST_A_KEYSET_USED] = { .type = NLA_FLAG },
	[BEST_A_KEYSET_USER_CIPHER_KEY] = NLA_POLICY_EXACT_LEN(BEST_KEY_LEN),
	[BEST_A_KEYSET_USER_INTEGRITY_KEY] = NLA_POLICY_EXACT_LEN(BEST_KEY_LEN),
};

static const struct nla_policy best_plane_policy[BEST_A_PLANE_MAX + 1] = {
	[BEST_A_PLANE_TX_LAST] = { .type = NLA_U32 },
	[BEST_A_PLANE_RX_TOP] = { .type = NLA_U32 },
	[BEST_A_PLANE_RX_WINDOW] = NLA_POLICY_EXACT_LEN(BEST_WINDOW_LEN),
};

/* Attributes that only replies have are left out, and so refused. */
const struct nla_policy best_policy[BEST_A_MAX + 1] = {
	[BEST_A_ROLE] = NLA_POLICY_MAX(NLA_U32, BEST_ROLES - 1),

	[BEST_A_BIND] = NLA_POLICY_NESTED(best_address_policy),
	[BEST_A_RULE] = NLA_POLICY_NESTED(best_rule_policy),
	[BEST_A_MAX_FRAME] = NLA_POLICY_MIN(NLA_U32, BEST_FRAME_MIN),
	[BEST_A_STRICT_ORDER] = { .type = NLA_FLAG },
	[BEST_A_KEY_LIFETIME] = { .type = NLA_U64 },
	[BEST_A_KEY_FRAMES] = { .type = NLA_U32 },
	[BEST_A_RENEW_AT] = { .type = NLA_U32 },
	[BEST_A_CONNECT_TIMEOUT] = { .type = NLA_U64 },
	[BEST_A_REJECT_RATE] = { .type = NLA_U32 },
	[BEST_A_HOLD_AFTER] = { .type = NLA_U64 },
	[BEST_A_HOLD_TIME] = { .type = NLA_U64 },
	[BEST_A_HOLD_COUNT] = NLA_POLICY_MAX(NLA_U32, 1024),
	[BEST_A_HOLD_MEMORY] = { .type = NLA_U32 },

	[BEST_A_HANDLE] = NLA_POLICY_MIN(NLA_U32, 1),
	[BEST_A_SESSION_ID] = NLA_POLICY_RANGE(NLA_BINARY, 1,
					       BEST_SESSION_ID_MAX),
	[BEST_A_SERVICE] = { .type = NLA_NUL_STRING,
			     .len = BEST_SERVICE_SIZE - 1 },
	[BEST_A_PEER] = { .type = NLA_NUL_STRING, .len = BEST_PEER_SIZE - 1 },
	[BEST_A_UID] = { .type = NLA_U32 },
	[BEST_A_CONFIDENTIALITY] = NLA_POLICY_MAX(NLA_U32,
						  BEST_CONFIDENTIALITY_NONE),
	[BEST_A_STATE] = NLA_POLICY_MAX(NLA_U32, BEST_STATE_CLOSING),
	[BEST_A_FLAGS] = NLA_POLICY_MASK(NLA_U32, BEST_SESSION_FLAGS_ALL),
	[BEST_A_AGREEMENT] = NLA_POLICY_MAX(NLA_U32, BEST_AGREEMENT_AKMA),
	[BEST_A_CIPHER] = NLA_POLICY_MAX(NLA_U32, BEST_CIPHER_GEA4),
	[BEST_A_INTEGRITY] = NLA_POLICY_RANGE(NLA_U32, BEST_INTEGRITY_EIA1,
					      BEST_INTEGRITY_UIA2),
	[BEST_A_MAC_LEN] = NLA_POLICY_RANGE(NLA_U32, BEST_MAC_MIN,
					    BEST_MAC_MAX),
	[BEST_A_LENGTH_LEN] = NLA_POLICY_MAX(NLA_U32, BEST_LENGTH_LEN_MAX),
	[BEST_A_REMOTE] = NLA_POLICY_NESTED(best_address_policy),
	[BEST_A_LOCAL] = NLA_POLICY_NESTED(best_address_policy),
	[BEST_A_KEY] = NLA_POLICY_NESTED(best_keyset_policy),
	[BEST_A_KEY_ID] = NLA_POLICY_RANGE(NLA_U32, 1, BEST_KEY_ID_MAX),
	[BEST_A_CONTROL_PLANE] = NLA_POLICY_NESTED(best_plane_policy),
	[BEST_A_USER_PLANE] = NLA_POLICY_NESTED(best_plane_policy),
	[BEST_A_NOTE] = NLA_POLICY_MAX(NLA_BINARY, BEST_NOTE_MAX),
	[BEST_A_AGE] = { .type = NLA_U64 },
	[BEST_A_RX_IDLE] = { .type = NLA_U64 },
	[BEST_A_TX_IDLE] = { .type = NLA_U64 },
	[BEST_A_REQUEST] = { .type = NLA_U32 },
	[BEST_A_REPLACES] = { .type = NLA_U32 },
	[BEST_A_IF_PENDING] = { .type = NLA_FLAG },
	[BEST_A_WITH_NOTES] = { .type = NLA_FLAG },
	[BEST_A_EVENT] = NLA_POLICY_RANGE(NLA_U32, BEST_EVENT_REKEY,
					  BEST_EVENT_TERMINATE),
	/* From 512 up they are the kernel's own, and would restart the call. */
	[BEST_A_ERROR] = NLA_POLICY_RANGE(NLA_U32, 1, 511),
	[BEST_A_REASON] = { .type = NLA_NUL_STRING,
			    .len = BEST_ERROR_SIZE - 1 },
	[BEST_A_END_TO_END] = { .type = NLA_FLAG },
	[BEST_A_RELAY] = NLA_POLICY_NESTED(best_address_policy),
	[BEST_A_RELAY_KEY] = NLA_POLICY_EXACT_LEN(BEST_KEY_LEN),

	[BEST_A_COUNTER] = { .type = NLA_U32 },
	[BEST_A_MESSAGE] = NLA_POLICY_RANGE(NLA_BINARY, 1, BEST_MESSAGE_MAX),
	[BEST_A_START] = { .type = NLA_FLAG },
	[BEST_A_DOWNLINK] = { .type = NLA_FLAG },
	[BEST_A_MAC_KEY] = NLA_POLICY_EXACT_LEN(BEST_KEY_LEN),

	[BEST_A_NON_IP] = { .type = NLA_FLAG },
	[BEST_A_FRAME] = NLA_POLICY_RANGE(NLA_BINARY, 1, BEST_NON_IP_MAX),
	[BEST_A_LOST] = { .type = NLA_FLAG },
};

s64 best_time_or(const struct nlattr *attr, s64 otherwise)
{
	if (!attr)
		return otherwise;
	return min_t(u64, nla_get_u64(attr), BEST_TIME_MAX_MS) * NSEC_PER_MSEC;
}

int best_put_time(struct sk_buff *skb, int type, s64 time, int pad)
{
	u64 ms = div_u64(max_t(s64, time, 0), NSEC_PER_MSEC);

	return nla_put_u64_64bit(skb, type, ms, pad);
}

int best_get_address(struct best_call *call, const struct nlattr *nest,
		     struct best_address *address)
{
	struct nlattr *attrs[BEST_A_ADDRESS_MAX + 1];
	const struct nlattr *ip;

	if (best_split(attrs, BEST_A_ADDRESS_MAX, nest) ||
	    !attrs[BEST_A_ADDRESS_IP] || !attrs[BEST_A_ADDRESS_PORT])
		return best_refuse(call, EINVAL,
				   "an address needs IP and port");
	ip = attrs[BEST_A_ADDRESS_IP];
	if (nla_len(ip) == sizeof(struct in_addr))
		ipv6_addr_set_v4mapped(nla_get_in_addr(ip), &address->ip);
	else if (nla_len(ip) == sizeof(struct in6_addr))
		address->ip = nla_get_in6_addr(ip);
	else
		return best_refuse(call, EINVAL, "an IP has 4 or 16 octets");
	address->port = nla_get_be16(attrs[BEST_A_ADDRESS_PORT]);
	address->scope = best_u32_or(attrs[BEST_A_ADDRESS_SCOPE], 0);
	return 0;
}

int best_put_address(struct sk_buff *skb, int type,
		     const struct best_address *address)
{
	struct nlattr *nest = nla_nest_start(skb, type);
	size_t skip = best_address_is_v4(address) ? 12 : 0;

	if (!nest ||
	    nla_put(skb, BEST_A_ADDRESS_IP, sizeof(address->ip) - skip,
		    address->ip.s6_addr + skip) ||
	    nla_put_be16(skb, BEST_A_ADDRESS_PORT, address->port) ||
	    (address->scope &&
	     nla_put_u32(skb, BEST_A_ADDRESS_SCOPE, address->scope)))
		return -EMSGSIZE;
	nla_nest_end(skb, nest);
	return 0;
}

int best_get_path(struct best_call *call, struct best_path *path)
{
	int err;

	memset(path, 0, sizeof(*path));
	if (!call->attrs[BEST_A_REMOTE])
		return best_refuse(call, EINVAL, "the UE's address is missing");
	err = best_get_address(call, call->attrs[BEST_A_REMOTE], &path->remote);
	if (err || !call->attrs[BEST_A_LOCAL])
		return err;
	return best_get_address(call, call->attrs[BEST_A_LOCAL], &path->local);
}

int best_put_path(struct sk_buff *skb, const struct best_path *path)
{
	if (best_put_address(skb, BEST_A_REMOTE, &path->remote))
		return -EMSGSIZE;
	return best_put_address(skb, BEST_A_LOCAL, &path->local);
}

int best_get_session_id(struct best_call *call, struct best_session_id *id)
{
	const struct nlattr *attr = call->attrs[BEST_A_SESSION_ID];

	if (best_session_id_parse(id, nla_data(attr), nla_len(attr)) !=
	    nla_len(attr))
		return best_refuse(call, EINVAL, "malformed session ID");
	return 0;
}

int best_get_suite(struct best_call *call, struct best_suite *suite)
{
	suite->cipher = best_get(call, BEST_A_CIPHER);
	suite->integrity = best_get(call, BEST_A_INTEGRITY);
	suite->mac_len = best_get(call, BEST_A_MAC_LEN);
	suite->length_len = best_get(call, BEST_A_LENGTH_LEN);
	if (!best_suite_valid(suite))
		return best_refuse(call, EINVAL,
				   "the algorithm has no MAC of that length");
	return 0;
}

int best_put_terms(struct sk_buff *skb, const struct best_peer *peer)
{
	uid_t uid = from_kuid_munged(peer->ep->net->user_ns, peer->terms.uid);

	if (peer->terms.end_to_end && nla_put_flag(skb, BEST_A_END_TO_END))
		return -EMSGSIZE;
	if (nla_put_u32(skb, BEST_A_UID, uid))
		return -EMSGSIZE;
	return nla_put_u32(skb, BEST_A_CONFIDENTIALITY,
			   peer->terms.confidentiality);
}

static bool best_is_key(const struct nlattr *attr)
{
	return nla_type(attr) == BEST_A_KEYSET_CIPHER_KEY ||
	       nla_type(attr) == BEST_A_KEYSET_INTEGRITY_KEY ||
	       nla_type(attr) == BEST_A_KEYSET_USER_CIPHER_KEY ||
	       nla_type(attr) == BEST_A_KEYSET_USER_INTEGRITY_KEY;
}

void best_wipe_keys(struct genl_info *info)
{
	struct nlattr *attr, *inner;
	int rest, inner_rest;

	best_for_each_attr(attr, info, rest) {
		if (nla_type(attr) == BEST_A_MAC_KEY ||
		    nla_type(attr) == BEST_A_RELAY_KEY)
			memzero_explicit(nla_data(attr), nla_len(attr));
		if (nla_type(attr) != BEST_A_KEY)
			continue;
		nla_for_each_nested(inner, attr, inner_rest) {
			if (best_is_key(inner))
				memzero_explicit(nla_data(inner),
						 nla_len(inner));
		}
	}
}
