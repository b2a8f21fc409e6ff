/* SPDX-License-Identifier: GPL-2.0-only OR MIT */
#ifndef BEST_RECEIVE_H
#define BEST_RECEIVE_H

#include "endpoint.h"

void best_receive_init(struct best_endpoint *ep);

/* Waits for the frames that are under way. The bearer must be stopped. */
void best_receive_exit(struct best_endpoint *ep);

/* Consumes @skb, which is one frame, linear and writable. Does not sleep. */
void best_receive(struct best_endpoint *ep, struct sk_buff *skb);

#endif
