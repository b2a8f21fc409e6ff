/* SPDX-License-Identifier: GPL-2.0-only OR MIT */
/* The family's policies, and the attributes that several operations share. */
#ifndef BEST_NETLINK_ATTRS_H
#define BEST_NETLINK_ATTRS_H

#include "../bearer.h"
#include "family.h"

struct best_peer;

extern const struct nla_policy best_policy[BEST_A_MAX + 1];

#define best_for_each_attr(attr, info, rest) \
	nlmsg_for_each_attr(attr, (info)->nlhdr, GENL_HDRLEN, rest)

static inline u32 best_u32_or(const struct nlattr *attr, u32 otherwise)
{
	return attr ? nla_get_u32(attr) : otherwise;
}

/* A 32-bit attribute of the request, or zero. */
static inline u32 best_get(const struct best_call *call, int type)
{
	return best_u32_or(call->attrs[type], 0);
}

/* Times are milliseconds in messages and nanoseconds in the module. */
s64 best_time_or(const struct nlattr *attr, s64 otherwise);
int best_put_time(struct sk_buff *skb, int type, s64 time, int pad);

/* Splits a nest, which the policy has already checked. */
static inline int best_split(struct nlattr **attrs, int max,
			     const struct nlattr *nest)
{
	return nla_parse_nested(attrs, max, nest, NULL, NULL);
}

int best_get_address(struct best_call *call, const struct nlattr *nest,
		     struct best_address *address);
int best_put_address(struct sk_buff *skb, int type,
		     const struct best_address *address);

/* Needs the remote address, and takes the local one if there is one. */
int best_get_path(struct best_call *call, struct best_path *path);
int best_put_path(struct sk_buff *skb, const struct best_path *path);

int best_get_session_id(struct best_call *call, struct best_session_id *id);
int best_get_suite(struct best_call *call, struct best_suite *suite);
int best_put_terms(struct sk_buff *skb, const struct best_peer *peer);

void best_wipe_keys(struct genl_info *info);

#endif
