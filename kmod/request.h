/* SPDX-License-Identifier: GPL-2.0-only OR MIT */
/*
 * A UE's requests to its agent for a session. Each ends exactly once: with a
 * session, with the agent's refusal, with the agent's death, or by time-out.
 * The namespace's mutex covers them.
 */
#ifndef BEST_REQUEST_H
#define BEST_REQUEST_H

#include "endpoint.h"

#define BEST_REQUESTS_MAX 64
#define BEST_REQUESTS_PER_USER 32

struct best_peer;
struct best_sock;

struct best_request {
	struct list_head node;
	struct best_peer *peer;
	s64 born;
	u32 id;
};

void best_requests_init(struct best_endpoint *ep);

/* Makes the socket wait for a session, unless its peer has one. */
int best_request_session(struct best_sock *bsk);

struct best_request *best_request_find(struct best_endpoint *ep, u32 id);

/* @err is a positive errno, which needs a @reason, or zero. */
void best_request_end(struct best_request *request, int err,
		      const char *reason);
void best_requests_end_all(struct best_endpoint *ep, int err,
			   const char *reason);

#endif
