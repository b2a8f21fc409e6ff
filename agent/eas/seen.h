/* SPDX-License-Identifier: GPL-2.0-only OR MIT */
/*
 * Digests of the K_EAS_PSKs that sessions have, or lately had. Taking one twice
 * would start its counters again.
 */
#ifndef BEST_EAS_SEEN_H
#define BEST_EAS_SEEN_H

#include "eas/internal.h"

#define SEEN_RETIRED_MAX 262144

struct seen_key;

int seen_digest(const struct eas_psk *psk, uint8_t digest[DIGEST_LEN]);
bool seen_has(struct eas *eas, const uint8_t digest[DIGEST_LEN]);

/* It stays until it has been retired, and then until newer ones push it out. */
struct seen_key *seen_add(struct eas *eas, const uint8_t digest[DIGEST_LEN]);
void seen_retire(struct eas *eas, struct seen_key *key);

/* Forgets retired ones until at most @keep are left. */
void seen_trim(struct eas *eas, size_t keep);

#endif
