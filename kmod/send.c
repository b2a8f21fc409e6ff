// SPDX-License-Identifier: GPL-2.0-only OR MIT
#include "agent.h"
#include "send.h"

/* Message Reject with reason 08: TS 33.163 6.2.6.1.7. */
static const u8 best_unknown_session[] = { 0x80, 0x09, 0x01, 0x08 };

struct sk_buff *best_payload_alloc(const void *payload, size_t len, gfp_t gfp)
{
	struct sk_buff *skb;

	skb = alloc_skb(BEST_HEADROOM + len + BEST_MAC_MAX, gfp);
	if (skb) {
		skb_reserve(skb, BEST_HEADROOM);
		skb_put_data(skb, payload, len);
	}
	return skb;
}

/* What a frame takes from its session while it holds the lock. */
struct best_claim {
	struct best_frame frame;
	struct best_keyset keyset;
	struct best_path path;
	unsigned int events;
};

static int best_send_claim(struct best_session *session,
			   struct best_claim *claim, size_t len, bool start)
{
	const struct best_config *config = rcu_dereference(session->ep->config);
	struct best_header *header = &claim->frame.header;
	struct best_channel *channel = &session->channel;
	int err;

	if (session->dead ||
	    (header->user && session->state == BEST_STATE_CLOSING))
		return -ESTALE;

	/* The agent may be saving the counters. */
	if (!best_endpoint_running(session->ep))
		return -ENETDOWN;

	session->last_tx = best_now();
	err = best_channel_claim(channel, header, start, &claim->keyset);
	claim->events = best_channel_wear(channel, &config->wear,
					  session->last_tx);
	if (err)
		return err;
	claim->path = session->path;
	claim->frame.len = best_frame_prefix_len(&channel->suite, header) +
			   len + channel->suite.mac_len;
	session->tx_frames++;
	session->tx_octets += best_header_len(header) + claim->frame.len;
	return 0;
}

static int best_send_seal(const struct best_suite *suite,
			  struct best_claim *claim, struct sk_buff *skb)
{
	struct best_frame *frame = &claim->frame;
	struct best_aes *aes;
	int err;

	skb_put(skb, suite->mac_len);
	frame->body = skb_push(skb, frame->len - skb->len);
	skb_push(skb, best_header_len(&frame->header));
	aes = best_suite_engine(suite);
	err = best_frame_seal(aes, suite, &claim->keyset, frame);
	best_aes_put(aes);
	memzero_explicit(&claim->keyset, sizeof(claim->keyset));
	return err;
}

int best_send(struct best_session *session, struct sk_buff *skb,
	      const struct best_send_options *options)
{
	struct best_claim claim;
	int err;

	claim.frame.header.user = options->user;
	claim.frame.header.key_id = options->key_id;
	claim.events = 0;
	rcu_read_lock();
	spin_lock_bh(&session->lock);
	err = best_send_claim(session, &claim, skb->len, options->start);
	spin_unlock_bh(&session->lock);
	rcu_read_unlock();
	if (unlikely(err == -ESTALE))
		return err;

	if (likely(!err))
		err = best_send_seal(&session->channel.suite, &claim, skb);
	if (unlikely(err))
		kfree_skb(skb);
	else if (best_endpoint_is_eas(session->ep))
		err = best_relay_downlink(session, skb);
	else
		err = best_bearer_send(session->ep, skb,
				       options->path ?: &claim.path);
	if (unlikely(claim.events))
		best_agent_wear(session, claim.events);

	/* No driver's error may tell the caller that it still has @skb. */
	return err == -ESTALE ? -EIO : err;
}

int best_send_unprotected(struct best_endpoint *ep,
			  const struct best_header *header, const void *message,
			  size_t len, const struct best_path *path, gfp_t gfp)
{
	struct best_header bare = {
		.counter = header->counter,
		.id = header->id,
	};
	struct sk_buff *skb = best_payload_alloc(message, len, gfp);

	if (!skb)
		return -ENOMEM;
	best_header_write(&bare, skb_push(skb, best_header_len(&bare)));
	return best_bearer_send(ep, skb, path);
}

static bool best_reject_allowed(struct best_endpoint *ep)
{
	unsigned long now = jiffies;
	bool allowed;
	u32 rate;

	rcu_read_lock();
	rate = rcu_dereference(ep->config)->reject_rate;
	rcu_read_unlock();

	spin_lock_bh(&ep->reject_lock);
	if (now - ep->reject_epoch >= HZ) {
		ep->reject_epoch = now;
		ep->rejects = 0;
	}
	allowed = ep->rejects < rate;
	ep->rejects += allowed;
	spin_unlock_bh(&ep->reject_lock);
	return allowed;
}

void best_send_unknown_session_to(struct best_endpoint *ep,
				  const struct best_header *header,
				  const struct best_path *path)
{
	if (best_counter_valid(header->counter) && best_reject_allowed(ep) &&
	    !best_send_unprotected(ep, header, best_unknown_session,
				   sizeof(best_unknown_session), path,
				   GFP_ATOMIC | __GFP_NOWARN))
		best_count(ep, BEST_A_STATS_REJECTS_SENT, 1);
}

void best_send_unknown_session(struct best_endpoint *ep,
			       const struct sk_buff *skb,
			       const struct best_frame *frame)
{
	struct best_path path;

	/* An answer is never longer than its cause, so it amplifies nothing. */
	if (best_endpoint_is_ue(ep) ||
	    frame->len < sizeof(best_unknown_session))
		return;
	if (!best_endpoint_is_eas(ep)) {
		best_bearer_path(skb, &path);
		best_send_unknown_session_to(ep, &frame->header, &path);
	} else if (best_reject_allowed(ep) && !best_relay_refuse(ep, skb)) {
		best_count(ep, BEST_A_STATS_REJECTS_SENT, 1);
	}
}
