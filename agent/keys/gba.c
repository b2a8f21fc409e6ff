// SPDX-License-Identifier: GPL-2.0-only OR MIT
#include "keys/gba.h"

#include <errno.h>
#include <openssl/evp.h>
#include <stdio.h>
#include <string.h>
#include <strings.h>

#include "base/utf8.h"
#include "keys/base64.h"
#include "keys/identity.h"
#include "keys/kdf.h"
#include "keys/primitive.h"

#define FC_GBA 0x01
#define LABEL_MAX 63
#define TMPI_OCTETS 24
#define TMPI_DOMAIN "@tmpi.bsf.3gppnetwork.org"

const uint8_t gba_ua_best[GBA_UA_LEN] = { 0xff, 0, 0, 0, 1 };
const uint8_t gba_ua_digest[GBA_UA_LEN] = { 1, 0, 0, 0, 2 };
static const uint8_t ua_tmpi[GBA_UA_LEN] = { 1, 0, 0, 1, 0 };

bool gba_fqdn_valid(const char *fqdn)
{
	size_t len;

	if (strlen(fqdn) >= GBA_FQDN_SIZE)
		return false;
	for (;; fqdn += len + 1) {
		len = strspn(fqdn, "abcdefghijklmnopqrstuvwxyz0123456789-_"
				   "ABCDEFGHIJKLMNOPQRSTUVWXYZ");
		if (!len || len > LABEL_MAX)
			return false;
		if (fqdn[len] != '.')
			return !fqdn[len];
	}
}

bool gba_name_valid(const char *name)
{
	return *name && strlen(name) < GBA_NAME_SIZE && utf8_printable(name);
}

int gba_naf_id_make(struct gba_naf_id *id, const char *fqdn,
		    const uint8_t ua[GBA_UA_LEN])
{
	if (!gba_fqdn_valid(fqdn))
		return -EINVAL;
	*id = (struct gba_naf_id){ .len = strlen(fqdn) + GBA_UA_LEN };
	memcpy(mempcpy(id->octets, fqdn, strlen(fqdn)), ua, GBA_UA_LEN);
	return 0;
}

int gba_naf_id_parse(struct gba_naf_id *id, const uint8_t *octets, size_t len)
{
	char fqdn[GBA_FQDN_SIZE] = "";

	if (len <= GBA_UA_LEN || len > GBA_NAF_ID_MAX)
		return -EINVAL;
	len -= GBA_UA_LEN;
	memcpy(fqdn, octets, len);
	if (strlen(fqdn) != len)
		return -EINVAL;
	return gba_naf_id_make(id, fqdn, octets + len);
}

char *gba_naf_id_fqdn(const struct gba_naf_id *id, char fqdn[GBA_FQDN_SIZE])
{
	memcpy(fqdn, id->octets, id->len - GBA_UA_LEN);
	fqdn[id->len - GBA_UA_LEN] = '\0';
	return fqdn;
}

const uint8_t *gba_naf_id_ua(const struct gba_naf_id *id)
{
	return id->octets + id->len - GBA_UA_LEN;
}

bool gba_naf_id_equal(const struct gba_naf_id *a, const struct gba_naf_id *b)
{
	return a->len == b->len && !memcmp(a->octets, b->octets, a->len);
}

void gba_ks(const uint8_t ck[AKA_KEY_LEN], const uint8_t ik[AKA_KEY_LEN],
	    uint8_t ks[GBA_KS_LEN])
{
	memcpy(ks, ck, AKA_KEY_LEN);
	memcpy(ks + AKA_KEY_LEN, ik, AKA_KEY_LEN);
}

static int derive(const char *kind, const uint8_t *ks, const uint8_t *rand,
		  const char *impi, struct kdf_param naf_id, uint8_t *key)
{
	const struct kdf_param params[] = {
		{ kind, strlen(kind) },
		{ rand, AKA_RAND_LEN },
		{ impi, strlen(impi) },
		naf_id,
	};

	return kdf_derive(ks, GBA_KS_LEN, FC_GBA, params, 4, key);
}

int gba_ks_naf(const uint8_t ks[GBA_KS_LEN], const uint8_t rand[AKA_RAND_LEN],
	       const char *impi, const void *naf_id, size_t naf_id_len,
	       uint8_t key[GBA_KEY_LEN])
{
	return derive("gba-me", ks, rand, impi,
		      (struct kdf_param){ naf_id, naf_id_len }, key);
}

int gba_ks_int_naf(const uint8_t ks[GBA_KS_LEN],
		   const uint8_t rand[AKA_RAND_LEN], const char *impi,
		   const void *naf_id, size_t naf_id_len,
		   uint8_t key[GBA_KEY_LEN])
{
	return derive("gba-u", ks, rand, impi,
		      (struct kdf_param){ naf_id, naf_id_len }, key);
}

static bool has_home(const char *imsi, unsigned int mnc_digits)
{
	return identity_imsi_valid(imsi) &&
	       (mnc_digits == 2 || mnc_digits == 3);
}

int gba_impi(const char *imsi, unsigned int mnc_digits,
	     char impi[GBA_NAME_SIZE])
{
	if (!has_home(imsi, mnc_digits))
		return -EINVAL;
	snprintf(impi, GBA_NAME_SIZE,
		 "%s@ims.mnc%s%.*s.mcc%.3s.3gppnetwork.org", imsi,
		 mnc_digits == 2 ? "0" : "", (int)mnc_digits, imsi + 3, imsi);
	return 0;
}

int gba_bsf_name(const char *imsi, unsigned int mnc_digits,
		 char name[GBA_FQDN_SIZE])
{
	if (!has_home(imsi, mnc_digits))
		return -EINVAL;
	snprintf(name, GBA_FQDN_SIZE,
		 "bsf.mnc%s%.*s.mcc%.3s.pub.3gppnetwork.org",
		 mnc_digits == 2 ? "0" : "", (int)mnc_digits, imsi + 3, imsi);
	return 0;
}

int gba_impi_imsi(const char *impi, char imsi[IMSI_SIZE])
{
	char digits[IMSI_SIZE] = "", again[GBA_NAME_SIZE];
	size_t len = strcspn(impi, "@");

	if (len >= IMSI_SIZE)
		return -EINVAL;
	memcpy(digits, impi, len);
	for (unsigned int mnc_digits = 2; mnc_digits <= 3; mnc_digits++) {
		if (!gba_impi(digits, mnc_digits, again) &&
		    !strcmp(again, impi)) {
			memcpy(imsi, digits, IMSI_SIZE);
			return 0;
		}
	}
	return -EINVAL;
}

int gba_btid(const uint8_t rand[AKA_RAND_LEN], const char *bsf_name,
	     char btid[GBA_NAME_SIZE])
{
	char text[BASE64_SIZE(AKA_RAND_LEN)];

	if (!gba_fqdn_valid(bsf_name) ||
	    sizeof(text) + strlen(bsf_name) >= GBA_NAME_SIZE)
		return -EINVAL;
	snprintf(btid, GBA_NAME_SIZE, "%s@%s",
		 base64_encode(text, rand, AKA_RAND_LEN), bsf_name);
	return 0;
}

const char *gba_btid_parse(const char *btid, uint8_t rand[AKA_RAND_LEN])
{
	const char *at = strchr(btid, '@');

	if (!at || strlen(btid) >= GBA_NAME_SIZE || !gba_fqdn_valid(at + 1) ||
	    base64_decode(rand, AKA_RAND_LEN, btid, at - btid) != AKA_RAND_LEN)
		return NULL;
	return at + 1;
}

int gba_tmpi_naf_id(struct gba_naf_id *id, const char *bsf_name)
{
	return gba_naf_id_make(id, bsf_name, ua_tmpi);
}

void gba_tmpi_from_key(const uint8_t key[GBA_KEY_LEN], char tmpi[GBA_NAME_SIZE])
{
	char text[BASE64_SIZE(TMPI_OCTETS)];

	snprintf(tmpi, GBA_NAME_SIZE, "%s" TMPI_DOMAIN,
		 base64_encode(text, key, TMPI_OCTETS));
}

int gba_tmpi(const uint8_t ks[GBA_KS_LEN], const uint8_t rand[AKA_RAND_LEN],
	     const char *impi, const char *bsf_name, char tmpi[GBA_NAME_SIZE])
{
	uint8_t key[GBA_KEY_LEN];
	struct gba_naf_id id;
	int ret;

	ret = gba_tmpi_naf_id(&id, bsf_name);
	if (!ret)
		ret = gba_ks_naf(ks, rand, impi, id.octets, id.len, key);
	if (!ret)
		gba_tmpi_from_key(key, tmpi);
	explicit_bzero(key, sizeof(key));
	return ret;
}

bool gba_is_tmpi(const char *name)
{
	const char *at = strchr(name, '@');

	return at && !strcasecmp(at, TMPI_DOMAIN);
}

int gba_u_mask_autn(uint8_t autn[AKA_AUTN_LEN], const uint8_t ik[AKA_KEY_LEN],
		    enum gba_u_hash hash)
{
	uint8_t mask[EVP_MAX_MD_SIZE];

	if (!EVP_Digest(ik, AKA_KEY_LEN, mask, NULL,
			hash == GBA_U_SHA256 ? EVP_sha256() : EVP_sha1(), NULL))
		return -EIO;
	primitive_xor(autn + AKA_AUTN_LEN - AKA_MAC_LEN, mask, AKA_MAC_LEN);
	explicit_bzero(mask, sizeof(mask));
	return 0;
}

void gba_u_flip_res(uint8_t *res, size_t len)
{
	res[len - 1] ^= 1;
}
