// SPDX-License-Identifier: GPL-2.0-only OR MIT
#include "keys/akma.h"

#include <errno.h>
#include <stdio.h>
#include <string.h>

#include "base/hex.h"
#include "keys/bcd.h"
#include "keys/identity.h"
#include "keys/kdf.h"

#define FC_ANCHOR 0x80
#define FC_TID 0x81
#define FC_APPLICATION 0x82
#define ROUTING_MAX 4

static int derive(const uint8_t *kausf, uint8_t fc, const char *label,
		  const char *imsi, uint8_t *out)
{
	const struct kdf_param params[] = {
		{ label, strlen(label) },
		{ imsi, strlen(imsi) },
	};

	if (!identity_imsi_valid(imsi))
		return -EINVAL;
	return kdf_derive(kausf, AKMA_KEY_LEN, fc, params, 2, out);
}

int akma_anchor(const uint8_t kausf[AKMA_KEY_LEN], const char *imsi,
		uint8_t kakma[AKMA_KEY_LEN])
{
	return derive(kausf, FC_ANCHOR, "AKMA", imsi, kakma);
}

int akma_tid(const uint8_t kausf[AKMA_KEY_LEN], const char *imsi,
	     uint8_t tid[AKMA_TID_LEN])
{
	return derive(kausf, FC_TID, "A-TID", imsi, tid);
}

int akma_kid(const uint8_t tid[AKMA_TID_LEN], const char *routing,
	     const char *imsi, unsigned int mnc_digits, const char *realm,
	     char kid[GBA_NAME_SIZE])
{
	char hex[HEX_SIZE(AKMA_TID_LEN)], home[GBA_FQDN_SIZE];
	size_t digits = strspn(routing, BCD_DIGITS);
	int len;

	if (routing[digits] || digits > ROUTING_MAX ||
	    !identity_imsi_valid(imsi) || mnc_digits < 2 || mnc_digits > 3 ||
	    (realm && !gba_fqdn_valid(realm)))
		return -EINVAL;
	snprintf(home, sizeof(home), "5gc.mnc%s%.*s.mcc%.3s.3gppnetwork.org",
		 mnc_digits == 2 ? "0" : "", (int)mnc_digits, imsi + 3, imsi);
	len = snprintf(kid, GBA_NAME_SIZE, "%s.%s@%s", digits ? routing : "0",
		       hex_encode(hex, tid, AKMA_TID_LEN),
		       realm ? realm : home);
	return len < GBA_NAME_SIZE ? 0 : -EINVAL;
}

int akma_application_key(const uint8_t kakma[AKMA_KEY_LEN],
			 const struct gba_naf_id *af_id,
			 uint8_t kaf[AKMA_KEY_LEN])
{
	const struct kdf_param param = { af_id->octets, af_id->len };

	return kdf_derive(kakma, AKMA_KEY_LEN, FC_APPLICATION, &param, 1, kaf);
}
