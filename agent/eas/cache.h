/* SPDX-License-Identifier: GPL-2.0-only OR MIT */
/* The keys that the HSE has pushed for key agreement only: TS 33.163 4.4.3. */
#ifndef BEST_EAS_CACHE_H
#define BEST_EAS_CACHE_H

#include "eas/internal.h"

/* Takes a KeyOffer. This cannot fail, since a key can also be fetched. */
void cache_add(struct eas *eas, const struct annexb_message *offer);
void cache_forget(struct eas *eas, const char *service,
		  const struct session_id *session);

/* Forgets the oldest until at most @keep are left. */
void cache_trim(struct eas *eas, size_t keep);

#endif
