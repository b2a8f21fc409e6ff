/* SPDX-License-Identifier: GPL-2.0-only OR MIT */
/* How much work frames that nobody has authenticated may cause. */
#ifndef BEST_HSE_LIMITS_H
#define BEST_HSE_LIMITS_H

#include "hse/internal.h"

/* For every unprotected frame. */
bool hse_limit_source(struct hse *hse, const struct address *source);

/* For every vector that is asked for. */
bool hse_limit_identity(struct hse *hse, const char *imsi,
			const struct address *source);

/* The handshake was the subscriber's own, so it does not count. */
void hse_refund_identity(struct hse *hse, const char *imsi);

#endif
