/* SPDX-License-Identifier: GPL-2.0-only OR MIT */
#ifndef BEST_RECEIVE_H
#define BEST_RECEIVE_H

#include "endpoint.h"

struct best_path;
struct best_session;

void best_receive_init(struct best_endpoint *ep);

/* Waits for the frames that are under way. The bearer must be stopped. */
void best_receive_exit(struct best_endpoint *ep);

/* Consumes @skb, which is one frame, linear and writable. Does not sleep. */
void best_receive(struct best_endpoint *ep, struct sk_buff *skb);

/* The EAS has verified a frame with @header, which came by @path. */
void best_receive_reported(struct best_session *session,
			   const struct best_header *header,
			   const struct best_path *path);

#endif
