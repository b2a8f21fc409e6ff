/* SPDX-License-Identifier: GPL-2.0-only OR MIT */
/* The keys and names of GBA: TS 33.220 and TS 23.003. */
#ifndef BEST_KEYS_GBA_H
#define BEST_KEYS_GBA_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#include "keys/aka.h"

#define GBA_KS_LEN 32
#define GBA_KEY_LEN 32
#define GBA_UA_LEN 5
#define GBA_NAF_ID_MAX 255
#define GBA_FQDN_SIZE (GBA_NAF_ID_MAX - GBA_UA_LEN + 1)

/* Room for an IMPI, B-TID, TMPI, P-TID or A-KID, with its terminator. */
#define GBA_NAME_SIZE 256

/* The product token with which a UE or BSF says that it knows TMPIs. */
#define GBA_TMPI_TOKEN "3gpp-gba-tmpi"

/* Ua security protocol identifiers. BEST has none, so ours is a private one. */
extern const uint8_t gba_ua_best[GBA_UA_LEN];
extern const uint8_t gba_ua_digest[GBA_UA_LEN];

/* An FQDN and a Ua identifier. It is also AKMA's AF_ID. */
struct gba_naf_id {
	uint8_t octets[GBA_NAF_ID_MAX];
	uint8_t len;
};

/* Labels of ASCII letters, digits, "-" and "_", and no final dot. */
bool gba_fqdn_valid(const char *fqdn);

/* One to 255 octets of UTF-8 without control characters. */
bool gba_name_valid(const char *name);

/* Neither changes the case of the FQDN, since the key depends on it. */
int gba_naf_id_make(struct gba_naf_id *id, const char *fqdn,
		    const uint8_t ua[GBA_UA_LEN]);
int gba_naf_id_parse(struct gba_naf_id *id, const uint8_t *octets, size_t len);

/* These read an identifier that one of the two above has made. */
char *gba_naf_id_fqdn(const struct gba_naf_id *id, char fqdn[GBA_FQDN_SIZE]);
const uint8_t *gba_naf_id_ua(const struct gba_naf_id *id);
bool gba_naf_id_equal(const struct gba_naf_id *a, const struct gba_naf_id *b);

void gba_ks(const uint8_t ck[AKA_KEY_LEN], const uint8_t ik[AKA_KEY_LEN],
	    uint8_t ks[GBA_KS_LEN]);

/* Ks_NAF, which is also Ks_ext_NAF. */
int gba_ks_naf(const uint8_t ks[GBA_KS_LEN], const uint8_t rand[AKA_RAND_LEN],
	       const char *impi, const void *naf_id, size_t naf_id_len,
	       uint8_t key[GBA_KEY_LEN]);
int gba_ks_int_naf(const uint8_t ks[GBA_KS_LEN],
		   const uint8_t rand[AKA_RAND_LEN], const char *impi,
		   const void *naf_id, size_t naf_id_len,
		   uint8_t key[GBA_KEY_LEN]);

/* The names that follow from an IMSI whose MNC has 2 or 3 digits. */
int gba_impi(const char *imsi, unsigned int mnc_digits,
	     char impi[GBA_NAME_SIZE]);
int gba_bsf_name(const char *imsi, unsigned int mnc_digits,
		 char name[GBA_FQDN_SIZE]);

/* Gives -EINVAL unless gba_impi() makes this IMPI of some IMSI. */
int gba_impi_imsi(const char *impi, char imsi[IMSI_SIZE]);

int gba_btid(const uint8_t rand[AKA_RAND_LEN], const char *bsf_name,
	     char btid[GBA_NAME_SIZE]);

/* Returns the BSF's name within the B-TID, or NULL if that is malformed. */
const char *gba_btid_parse(const char *btid, uint8_t rand[AKA_RAND_LEN]);

int gba_tmpi(const uint8_t ks[GBA_KS_LEN], const uint8_t rand[AKA_RAND_LEN],
	     const char *impi, const char *bsf_name, char tmpi[GBA_NAME_SIZE]);

/* A TMPI is Ks_NAF for this NAF_Id, which is how a GBA_U card can make one. */
int gba_tmpi_naf_id(struct gba_naf_id *id, const char *bsf_name);
void gba_tmpi_from_key(const uint8_t key[GBA_KEY_LEN],
		       char tmpi[GBA_NAME_SIZE]);

/* Tells a TMPI from an IMPI by its domain. */
bool gba_is_tmpi(const char *name);

/* GBA_U, TS 33.220 5.3.2. Each of these two is its own inverse. */
enum gba_u_hash {
	GBA_U_SHA1,
	GBA_U_SHA256,
};

int gba_u_mask_autn(uint8_t autn[AKA_AUTN_LEN], const uint8_t ik[AKA_KEY_LEN],
		    enum gba_u_hash hash);
void gba_u_flip_res(uint8_t *res, size_t len);

#endif
