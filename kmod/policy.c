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

/* An HSE also has a rule for a service that it relays, so the EAS comes first. */
struct best_endpoint *best_policy_host(struct best_net *bnet,
				       const char *service)
{
	struct best_endpoint *eas = bnet->endpoints[BEST_ROLE_EAS];
	struct best_endpoint *hse = bnet->endpoints[BEST_ROLE_HSE];
	bool hse_rules = hse && best_policy_rule(hse, service);
	bool hse_may = hse_rules || (hse && best_endpoint_running(hse));

	if (!eas)
		return hse;
	if (best_endpoint_running(eas))
		return hse_may && !best_policy_rule(eas, service) ? hse : eas;
	if (hse_rules)
		return hse;
	return best_policy_rule(eas, service) ? eas : hse;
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
	struct best_endpoint *judge;

	list_for_each_entry_safe(bsk, next, &ep->bnet->sockets, node) {
		if (rcu_access_pointer(bsk->bound))
			judge = best_policy_host(ep->bnet, bsk->service);
		else
			judge = ep->bnet->endpoints[BEST_ROLE_UE];
		if (judge != ep || best_policy_allows(ep, bsk))
			continue;

		/* A connect() that the disowning wakes must find the error. */
		best_sock_raise(bsk, EPERM,
				"this user may no longer use the service");
		best_sock_disown(bsk);
	}
}
