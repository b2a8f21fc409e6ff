/* SPDX-License-Identifier: GPL-2.0-only OR MIT */
#ifndef BEST_SEND_H
#define BEST_SEND_H

#include "bearer.h"
#include "relay.h"
#include "session.h"

/* A payload needs this before it, and BEST_MAC_MAX octets after it. */
#define BEST_HEADROOM                                              \
	(BEST_BEARER_HEADROOM + sizeof(struct best_relay_header) + \
	 BEST_HEADER_MAX + BEST_LENGTH_LEN_MAX)

struct sk_buff *best_payload_alloc(const void *payload, size_t len, gfp_t gfp);

struct best_send_options {
	const struct best_path *path; /* In place of the session's. */
	u8 key_id; /* In place of the current one. */
	bool start;
	bool user;
};

/*
 * Protects the payload in @skb and sends it; may sleep. It consumes @skb,
 * except with -ESTALE, when the session can no longer carry it.
 */
int best_send(struct best_session *session, struct sk_buff *skb,
	      const struct best_send_options *options);

static inline int best_send_data(struct best_session *session,
				 struct sk_buff *skb)
{
	static const struct best_send_options data = { .user = true };

	return best_send(session, skb, &data);
}

/* Sends a control message with Key ID 0. */
int best_send_unprotected(struct best_endpoint *ep,
			  const struct best_header *header, const void *message,
			  size_t len, const struct best_path *path, gfp_t gfp);

/* Tells the UE that sent @frame, within limits, that its session is unknown. */
void best_send_unknown_session(struct best_endpoint *ep,
			       const struct sk_buff *skb,
			       const struct best_frame *frame);

/* The same when an EAS has refused the frame that came by @path. */
void best_send_unknown_session_to(struct best_endpoint *ep,
				  const struct best_header *header,
				  const struct best_path *path);

#endif
