// SPDX-License-Identifier: GPL-2.0-only OR MIT
#include <linux/cred.h>

#include "policy.h"
#include "socket.h"

const struct best_rule *best_policy_rule(struct best_endpoint *ep,
					 const char *service)
{
	const struct best_config *config = best_locked(ep->bnet, ep->config);
	const struct best_rule *fallback = NULL;
	unsigned int i;

	for (i = 0; i < config->rule_count; i++) {
		if (!strcmp(config->rules[i].service, service))
			return &config->rules[i];
		if (!config->rules[i].service[0])
			fallback = &config->rules[i];
	}
	return fallback;
}

static bool best_cred_in_group(const struct cred *cred, kgid_t gid)
{
	int i;

	for (i = 0; i < cred->group_info->ngroups; i++) {
		if (gid_eq(cred->group_info->gid[i], gid))
			return true;
	}
	return gid_eq(cred->egid, gid);
}

bool best_policy_allows(struct best_endpoint *ep, const struct best_sock *bsk)
{
	const struct best_rule *rule;
	unsigned int i;

	if (bsk->privileged)
		return true;
	rule = ep ? best_policy_rule(ep, bsk->service) : NULL;
	if (!rule)
		return false;
	for (i = 0; i < rule->uid_count; i++) {
		if (uid_eq(rule->uids[i], bsk->cred->euid))
			return true;
	}
	for (i = 0; i < rule->gid_count; i++) {
		if (best_cred_in_group(bsk->cred, rule->gids[i]))
			return true;
	}
	return rule->anyone;
}

void best_policy_enforce(struct best_endpoint *ep)
{
	struct best_sock *bsk, *next;

	list_for_each_entry_safe(bsk, next, &ep->bnet->sockets, node) {
		if (best_sock_role(bsk) != ep->role ||
		    best_policy_allows(ep, bsk))
			continue;

		/* A connect() that the disowning wakes must find the error. */
		best_sock_raise(bsk, EPERM,
				"this user may no longer use the service");
		best_sock_disown(bsk);
	}
}
