/* SPDX-License-Identifier: GPL-2.0-only OR MIT */
/* Who may connect to a service, or bind it. The agent gives the rules. */
#ifndef BEST_POLICY_H
#define BEST_POLICY_H

#include "endpoint.h"

struct best_sock;

/* Returns NULL if the endpoint does not have the service. */
const struct best_rule *best_policy_rule(struct best_endpoint *ep,
					 const char *service);

/* The HSE or EAS whose rules judge a server of @service, if there is one. */
struct best_endpoint *best_policy_host(struct best_net *bnet,
				       const char *service);

/* Judges the credentials that the socket took at connect() or bind(). */
bool best_policy_allows(struct best_endpoint *ep, const struct best_sock *bsk);

/* Cuts off the sockets that the present rules would not let in. */
void best_policy_enforce(struct best_endpoint *ep);

#endif
