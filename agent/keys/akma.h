/* SPDX-License-Identifier: GPL-2.0-only OR MIT */
/* The keys and names of AKMA: TS 33.535 6.1 and Annex A. */
#ifndef BEST_KEYS_AKMA_H
#define BEST_KEYS_AKMA_H

#include "keys/gba.h"

#define AKMA_KEY_LEN 32
#define AKMA_TID_LEN 32

/* K_AKMA. */
int akma_anchor(const uint8_t kausf[AKMA_KEY_LEN], const char *imsi,
		uint8_t kakma[AKMA_KEY_LEN]);
int akma_tid(const uint8_t kausf[AKMA_KEY_LEN], const char *imsi,
	     uint8_t tid[AKMA_TID_LEN]);

/*
 * No specification fixes the text of an A-KID. Ours is the routing indicator
 * (1 to 4 digits; empty stands for 0), ".", A-TID in lower-case hex, "@" and
 * the realm. A NULL realm is the home network's domain of TS 23.003 28.2, such
 * as 5gc.mnc001.mcc001.3gppnetwork.org.
 */
int akma_kid(const uint8_t tid[AKMA_TID_LEN], const char *routing,
	     const char *imsi, unsigned int mnc_digits, const char *realm,
	     char kid[GBA_NAME_SIZE]);

/* K_AF. */
int akma_application_key(const uint8_t kakma[AKMA_KEY_LEN],
			 const struct gba_naf_id *af_id,
			 uint8_t kaf[AKMA_KEY_LEN]);

#endif
