/* SPDX-License-Identifier: GPL-2.0-only OR MIT */
/* GBA Push Info, version 1: TS 33.223 5.2 and 5.3. */
#ifndef BEST_KEYS_GPI_H
#define BEST_KEYS_GPI_H

#include "keys/gba.h"

#define GPI_KEY_LEN 16
#define GPI_MAC_LEN 4
#define GPI_MAX (1 + AKA_RAND_LEN + AKA_AUTN_LEN + 3 * 256 + 4 + GPI_MAC_LEN)

/* Over UDP, the answer to a stale GPI is its RAND and then AUTS. */
#define GPI_RESYNC_LEN (AKA_RAND_LEN + AKA_AUTS_LEN)

/* What Key_LT can say, in seconds since 1970: from 1968 to 2104. */
#define GPI_EXPIRY_MIN (-61505152LL)
#define GPI_EXPIRY_MAX 4233462143LL

struct gpi {
	bool gba_u;
	uint8_t rand[AKA_RAND_LEN];
	uint8_t autn[AKA_AUTN_LEN]; /* With GBA_U, AUTN*. */
	char app_label[GBA_NAME_SIZE]; /* This may be empty. */

	/* The rest travels encrypted. */
	struct gba_naf_id naf_id;
	int64_t expiry; /* In seconds since 1970. */
	char ptid[GBA_NAME_SIZE];
};

enum gpi_key {
	GPI_KEY_INTEGRITY,
	GPI_KEY_CIPHER,
	GPI_KEY_IV,
	GPI_KEYS,
};

/* Wipe it after use. */
struct gpi_keys {
	uint8_t keys[GPI_KEYS][GPI_KEY_LEN];
};

int gpi_keys_derive(const uint8_t ks[GBA_KS_LEN],
		    const uint8_t rand[AKA_RAND_LEN], const char *impi,
		    struct gpi_keys *keys);

/* For a card that keeps Ks: each key is from Ks_ext_NAF for its label. */
const char *gpi_key_label(enum gpi_key which);
void gpi_key_set(struct gpi_keys *keys, enum gpi_key which,
		 const uint8_t ks_naf[GBA_KEY_LEN]);

/*
 * Returns the length, -ERANGE for an expiry that Key_LT cannot hold, or -EINVAL
 * for a label, NAF_Id or P-TID that gpi_open() would refuse.
 */
int gpi_build(const struct gpi *gpi, const struct gpi_keys *keys,
	      uint8_t octets[GPI_MAX]);

/*
 * Both return NULL, or what is wrong. The first reads only what is not
 * encrypted, and cannot tell whether that is authentic.
 */
const char *gpi_peek(struct gpi *gpi, const uint8_t *octets, size_t len);
const char *gpi_open(struct gpi *gpi, const struct gpi_keys *keys,
		     const uint8_t *octets, size_t len);

/* DL_SA_Id. */
void gpi_downlink_id(const uint8_t rand[AKA_RAND_LEN], char id[GBA_NAME_SIZE]);

#endif
