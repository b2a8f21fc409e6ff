// SPDX-License-Identifier: GPL-2.0-only OR MIT
/*
 * The agent gets one frame at a time. The others wait here, still charged to
 * their sockets, so a slow modem holds senders back as a slow interface would.
 */
#include "agent.h"
#include "nonip.h"
#include "receive.h"

#define BEST_NONIP_CONTROL_MAX 32
#define BEST_NONIP_DATA_MAX 1024

void best_nonip_init(struct best_nonip *nonip)
{
	spin_lock_init(&nonip->lock);
	__skb_queue_head_init(&nonip->control);
	__skb_queue_head_init(&nonip->data);
}

/* No application's backlog may hold up a handshake. */
static struct sk_buff *best_nonip_next(struct best_nonip *nonip)
{
	return __skb_dequeue(&nonip->control) ?: __skb_dequeue(&nonip->data);
}

/* Returns why the agent could not be given the last frame, or 0. */
static unsigned int best_nonip_offer(struct best_endpoint *ep,
				     struct best_nonip *nonip)
{
	unsigned int reason = 0;
	struct sk_buff *skb;

	while (!nonip->away && (skb = best_nonip_next(nonip))) {
		reason = best_agent_frame(ep, skb);
		if (reason)
			best_drop(ep, skb, reason);
		else
			nonip->away = skb;
	}
	return reason;
}

int best_nonip_send(struct best_endpoint *ep, struct best_nonip *nonip,
		    struct sk_buff *skb)
{
	struct sk_buff_head *queue = skb->sk ? &nonip->data : &nonip->control;
	u32 room = skb->sk ? BEST_NONIP_DATA_MAX : BEST_NONIP_CONTROL_MAX;
	unsigned int reason = BEST_A_STATS_DROP_QUEUE_FULL;

	if (skb->len > BEST_NON_IP_MAX) {
		best_drop(ep, skb, BEST_A_STATS_DROP_NO_ROUTE);
		return -EMSGSIZE;
	}
	spin_lock_bh(&nonip->lock);
	if (skb_queue_len(queue) < room) {
		__skb_queue_tail(queue, skb);
		reason = best_nonip_offer(ep, nonip);
	} else {
		best_drop(ep, skb, reason);
	}
	spin_unlock_bh(&nonip->lock);
	if (reason == BEST_A_STATS_DROP_NO_AGENT)
		return -ENETDOWN;
	return reason ? -ENOBUFS : 0;
}

int best_nonip_done(struct best_endpoint *ep, struct best_nonip *nonip,
		    bool sent)
{
	struct sk_buff *skb;

	spin_lock_bh(&nonip->lock);
	skb = nonip->away;
	nonip->away = NULL;
	best_nonip_offer(ep, nonip);
	spin_unlock_bh(&nonip->lock);
	if (!skb)
		return -ENOENT;
	if (sent) {
		best_count(ep, BEST_A_STATS_TX_FRAMES, 1);
		best_count(ep, BEST_A_STATS_TX_OCTETS, skb->len);
		consume_skb(skb);
	} else {
		best_drop(ep, skb, BEST_A_STATS_DROP_NO_ROUTE);
	}
	return 0;
}

void best_nonip_purge(struct best_endpoint *ep, struct best_nonip *nonip,
		      unsigned int reason)
{
	struct sk_buff *skb;

	spin_lock_bh(&nonip->lock);
	for (skb = nonip->away; skb; skb = best_nonip_next(nonip))
		best_drop(ep, skb, reason);
	nonip->away = NULL;
	spin_unlock_bh(&nonip->lock);
}

int best_nonip_receive(struct best_endpoint *ep, const void *frame, size_t len)
{
	struct sk_buff *skb = alloc_skb(len, GFP_KERNEL);

	if (!skb) {
		best_count(ep, BEST_A_STATS_DROP_OVERLOAD, 1);
		return -ENOMEM;
	}
	skb_put_data(skb, frame, len);

	/* From here on it is in the same context as a frame from UDP. */
	rcu_read_lock();
	local_bh_disable();
	best_receive(ep, skb);
	local_bh_enable();
	rcu_read_unlock();
	return 0;
}
