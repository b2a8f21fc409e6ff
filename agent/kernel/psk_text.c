// SPDX-License-Identifier: GPL-2.0-only OR MIT
#include <stdio.h>

#include "base/admin.h"
#include "base/error.h"
#include "base/hex.h"
#include "kernel/psk_text.h"
#include "keys/identity.h"

#define ID_DIGITS (HEX_SIZE(EAS_PSK_ID_LEN) - 1)

/* A stranger chooses the text, and each key has only one spelling. */
int psk_identity_parse(const char *identity, char imsi[IMSI_SIZE],
		       uint8_t id[EAS_PSK_ID_LEN], struct error *err)
{
	const char *hyphen = strchr(identity, '-');

	if (hyphen && hyphen - identity < IMSI_SIZE &&
	    strspn(hyphen + 1, "0123456789abcdef") == ID_DIGITS &&
	    !hyphen[1 + ID_DIGITS]) {
		snprintf(imsi, IMSI_SIZE, "%.*s", (int)(hyphen - identity),
			 identity);
		if (identity_imsi_valid(imsi) &&
		    hex_decode(id, EAS_PSK_ID_LEN, EAS_PSK_ID_LEN, hyphen + 1,
			       err) >= 0)
			return 0;
	}
	return error_set(
		err,
		"an identity is an IMSI, a hyphen and %d lower-case hex digits",
		ID_DIGITS);
}

void psk_answer(struct admin_request *request, const char *imsi,
		const struct eas_psk *psk)
{
	char id[HEX_SIZE(EAS_PSK_ID_LEN)], key[HEX_SIZE(sizeof(psk->key))];
	char identity[IMSI_SIZE + sizeof(id)];

	snprintf(identity, sizeof(identity), "%s-%s", imsi,
		 hex_encode(id, psk->id, sizeof(psk->id)));
	admin_line(request, "psk", identity,
		   hex_encode(key, psk->key, sizeof(psk->key)), NULL);
	explicit_bzero(key, sizeof(key));
	admin_succeed(request);
}
