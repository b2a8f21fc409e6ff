/* SPDX-License-Identifier: GPL-2.0-only OR MIT */
/* The non-IP bearer of a UE, whose frames the agent takes to the modem. */
#ifndef BEST_NONIP_H
#define BEST_NONIP_H

#include "endpoint.h"

struct best_nonip {
	spinlock_t lock; /* For the rest. */
	struct sk_buff_head control, data;
	struct sk_buff *away; /* The agent is sending a copy of it. */
};

void best_nonip_init(struct best_nonip *nonip);

/* Under RCU. Consumes @skb. */
int best_nonip_send(struct best_endpoint *ep, struct best_nonip *nonip,
		    struct sk_buff *skb);

/* Ends the agent's frame and gives it the next. Fails if it had none. */
int best_nonip_done(struct best_endpoint *ep, struct best_nonip *nonip,
		    bool sent);

/* Drops all that waits. @reason is one of BEST_A_STATS_DROP_*. */
void best_nonip_purge(struct best_endpoint *ep, struct best_nonip *nonip,
		      unsigned int reason);

int best_nonip_receive(struct best_endpoint *ep, const void *frame, size_t len);

#endif
